"""Comparing, verifying and backtesting vintages."""
