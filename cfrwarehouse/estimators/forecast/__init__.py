"""Weekly deaths to come, and how earlier forecasts of them did."""
