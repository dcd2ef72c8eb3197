"""Keeping text from being run as a formula when a CSV file is opened in a spreadsheet."""


def escape_formula(text: str) -> str:
    """=1+1 becomes '=1+1, which a spreadsheet shows as text."""
    runs = text.startswith(("\t", "\r")) or text.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{text}" if runs else text
