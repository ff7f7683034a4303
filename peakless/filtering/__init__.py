"""Rules that remove starts which no schedule can use."""
