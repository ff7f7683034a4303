"""Annealing by ejection chains, for linear costs under tight shared limits.

A good plan fills each cheap slot to the brim, and hardly any move leads from one such plan to another. So machines and
links stay strict, but a shared capacity may be passed at a price that adapts.
"""
