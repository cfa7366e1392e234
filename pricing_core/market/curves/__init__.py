"""Interest rates and forwards, and the curve that they give each currency."""
