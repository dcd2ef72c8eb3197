"""Matplotlib charts, for --plot."""
