"""Calendars, tenors, and the dates and times of an expiry."""
