"""Ways to a better plan."""
