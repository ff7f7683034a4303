"""Strategies take turns on the threads, by what they earn."""
