"""From a file's bytes, or a query's rows, to a table of text."""
