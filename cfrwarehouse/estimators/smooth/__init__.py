"""The real-time estimate: its curve, late reports, flags and track record."""
