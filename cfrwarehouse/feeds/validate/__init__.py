"""Rejected rows, and warnings about rows that do not make sense together."""
