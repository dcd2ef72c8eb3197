"""What is hidden from the public, and how the rest is rounded."""
