"""Computing a vintage."""
