"""Moves of a market: bumps of its quotes, shocks, and days that pass."""
