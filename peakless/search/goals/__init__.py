"""The search for each objective."""
