"""From a regression on plain arrays to breaks; `search` and `paper` are the two methods."""
