"""Writing a vintage, reading it back, and the analysts' copy."""
