"""Ways to a better bound."""
