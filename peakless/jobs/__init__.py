"""The job record and its Redis store, shared by gateway and worker."""
