"""The FastAPI gateway: checks requests, queues them, and answers polls. It imports no solver."""
