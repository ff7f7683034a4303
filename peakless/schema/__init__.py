"""The API's requests and replies, as pydantic models."""
