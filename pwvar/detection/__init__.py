"""From a regression on plain arrays to breaks; `refined` and `paper` are the two methods."""
