"""Simulated feeds with a known risk, for the demo, tests and benchmarks."""
