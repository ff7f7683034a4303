"""A request resolved, in real time and units; the checker and the bill. It knows no solver."""
