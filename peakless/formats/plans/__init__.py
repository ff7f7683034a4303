"""A result as people read it: in words, and as tables to hand out."""
