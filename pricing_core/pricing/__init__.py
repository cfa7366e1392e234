"""What pricers share: resolving, the past, payments, the bump loop and results."""
