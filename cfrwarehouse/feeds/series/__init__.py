"""From published totals to daily counts."""
