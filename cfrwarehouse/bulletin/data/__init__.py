"""Reading a vintage, and disclosure control."""
