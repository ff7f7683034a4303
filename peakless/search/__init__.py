"""The portfolio of strategies, and what they share."""
