"""Relaxations in which each line chooses its tasks along with its switches, or with its changeovers.

With prices on a line's slots alone, a fraction of a start-up can serve a whole task, by running it several times at
that fraction. Here each task offers a reward instead, and a line can earn that only once.
"""
