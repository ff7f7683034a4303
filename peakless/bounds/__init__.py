"""The papers' lower bounds, one file each."""
