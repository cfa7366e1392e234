"""Vol quotes, and the clock on which variance accrues."""
