"""Branch and cut on a dense tableau, for cores so small that a general solver spends its time on upkeep."""
