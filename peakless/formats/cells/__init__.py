"""Numbers, times and lengths of time, in the many ways that tables write them."""
