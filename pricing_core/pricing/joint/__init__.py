"""Options that rest on the joint law of several currencies at their expiry."""
