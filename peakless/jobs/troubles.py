"""Says what is wrong with the store, in words that hold none of its URL."""

from redis import RedisError
from redis.exceptions import AuthenticationError, BusyLoadingError, NoPermissionError, OutOfMemoryError, ReadOnlyError

RIGHTS = (
    "~peakless:* ~rq:* &peakless:* "
    "+@read +@write +@scripting +@transaction +@pubsub +@connection -@dangerous +time +info"
)


def _says(error: RedisError, *words: str) -> bool:
    """From inside a script or a transaction, an error comes as text."""
    return any(word in str(error) for word in words)


def is_out_of_memory(error: RedisError) -> bool:
    return isinstance(error, OutOfMemoryError) or _says(error, "'maxmemory'")


def trouble_with(error: RedisError) -> str:
    if isinstance(error, AuthenticationError) or _says(error, "WRONGPASS", "NOAUTH"):
        return "The job store refuses the user name or password. Mend them in PEAKLESS_REDIS_URL."
    if isinstance(error, NoPermissionError) or _says(
        error, "NOPERM", "ACL failure", "permissions", "user executing the script"
    ):
        return f"The job store's ACL denies a right that Peakless needs. Give its user: {RIGHTS}"
    if isinstance(error, ReadOnlyError) or _says(error, "READONLY", "readonly replica", "read only replica"):
        return "The job store is a read-only replica. Point PEAKLESS_REDIS_URL at the primary."
    if is_out_of_memory(error):
        return "The job store is full: it has reached its `maxmemory`. Delete jobs that you have read, or raise that."
    if _says(error, "MISCONF"):
        return "The job store cannot write to its disk, which may be full. Make room there."
    if isinstance(error, BusyLoadingError):
        return "The job store is loading its data. Try again shortly."
    return "The job store is not answering. Try again shortly."
