"""A relaxation that knows that a task is whole: each slot chooses whole tasks, and pays the true cost of their sum."""
