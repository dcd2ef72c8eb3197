"""From a table of text to a feed's typed columns."""
