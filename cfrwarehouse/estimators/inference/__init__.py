"""Intervals, risk ratios and age standardisation."""
