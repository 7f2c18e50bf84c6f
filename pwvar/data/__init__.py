"""From what the user hands over to checked arrays, a timeline and the lagged design."""
