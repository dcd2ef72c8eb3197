"""Tests of change and difference, on disclosure-controlled results."""
