"""The views and macros, one a file."""
