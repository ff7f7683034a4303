"""The rules that a schedule must keep, a file for each kind."""
