"""Prices for what couples the tasks, the subproblems that they leave, and the core of cheap placements."""
