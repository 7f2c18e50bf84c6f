"""From a regression on plain arrays to breaks; `default` and `paper` are the two methods."""
