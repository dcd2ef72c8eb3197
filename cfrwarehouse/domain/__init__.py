"""What every layer shares: counts, dimensions, periods, notes, and how blanks, dates and labels are written."""
