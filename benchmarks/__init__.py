"""Benchmarks: seeded families of problems, public data sets, and the peers to compare with."""
