"""The integer instance that the solvers see, and how a factory is compiled to it."""
