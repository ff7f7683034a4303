"""From a table to a series over time: prices, or a load."""
