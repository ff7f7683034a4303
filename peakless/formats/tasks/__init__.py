"""From a table to the tasks, machines, precedences and orders of a problem."""
