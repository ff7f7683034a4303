"""A request read into real quantities, checked and billed, and compiled to integer slots."""
