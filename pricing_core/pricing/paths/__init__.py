"""Options on one pair that rest on its path."""
