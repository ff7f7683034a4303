"""The RQ worker: takes a job, runs it in a forked process, and survives what goes wrong."""
