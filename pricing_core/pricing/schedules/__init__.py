"""Contracts on one pair that fix on each date of a schedule."""
