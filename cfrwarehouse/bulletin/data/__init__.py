"""Reading a vintage's results."""
