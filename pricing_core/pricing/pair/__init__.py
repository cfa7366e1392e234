"""Options on one pair that rest on the smile at their expiry."""
