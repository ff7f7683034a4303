"""The chores that every worker does for all: say it is alive, and bring back the jobs of those that are not."""

import logging
import math
import time
from contextlib import suppress

from redis import RedisError

from peakless.jobs.store import Attempt, JobStore

_log = logging.getLogger(__name__)
_BEATS_PER_LEASE = 5


class Upkeep:
    def __init__(self, store: JobStore, name: str, lease_seconds: float) -> None:
        self._store, self._name, self._lease_seconds = store, name, lease_seconds
        self._last = -math.inf

    def run_if_due(self, attempt: Attempt | None = None) -> None:
        if time.monotonic() - self._last < self._lease_seconds / _BEATS_PER_LEASE:
            return
        self._last = time.monotonic()
        with suppress(RedisError):
            if attempt is not None:
                self._store.renew(attempt)
            self._store.announce(self._name)
            for job_id in self._store.reap():
                _log.warning("Its worker stopped answering.", extra={"job_id": job_id})
            self._store.sweep()
            self._store.reissue_tickets()
