"""How hot loops are compiled with Numba."""
