"""Finding schedules and proving them best."""
