"""What the routes work with."""

import asyncio
import logging
from collections.abc import AsyncIterator, Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager, suppress
from typing import Any, TypeVar

import redis
from fastapi import Request

from app.access import Keys
from peakless.errors import PeaklessError
from peakless.jobs.reader import JobReader
from peakless.jobs.store import TIMEOUT_SECONDS, JobStore, connect
from peakless.settings import Settings

Value = TypeVar("Value")

_log = logging.getLogger(__name__)
_LARGE_BYTES = 200_000
_SWEEP_SECONDS = 1.0


class Services:
    def __init__(self, settings: Settings) -> None:
        if settings.redis_url is None:
            raise PeaklessError("Set PEAKLESS_REDIS_URL.")
        self.settings = settings
        self.keys = Keys(settings.api_keys)
        self._redis = connect(settings.redis_url)
        self.store = JobStore(self._redis, settings)
        self.reader = JobReader(settings.redis_url)
        self._store_threads = ThreadPoolExecutor(32)
        # One large request at a time bounds the memory, and small ones never wait behind it.
        self._large, self._small = ThreadPoolExecutor(1), ThreadPoolExecutor(4)

    async def change(self, call: Callable[[JobStore], Value]) -> Value:
        """Under a time limit that counts the wait for a thread, which is long when the store hangs."""
        try:
            async with asyncio.timeout(TIMEOUT_SECONDS + 0.2):
                return await asyncio.get_running_loop().run_in_executor(self._store_threads, call, self.store)
        except TimeoutError:
            raise redis.TimeoutError from None

    async def compute(self, size: int, call: Callable[[], Value]) -> Value:
        """For work that grows with `size` bytes of input."""
        threads = self._large if size > _LARGE_BYTES else self._small
        return await asyncio.get_running_loop().run_in_executor(threads, call)

    @asynccontextmanager
    async def running(self, _: object) -> AsyncIterator[None]:
        chores = [asyncio.create_task(self.reader.listen()), asyncio.create_task(self._sweep())]
        try:
            yield
        finally:
            for chore in chores:
                chore.cancel()
            await asyncio.wait(chores, timeout=1)
            await self.reader.close()

    async def _sweep(self) -> None:
        with suppress(redis.RedisError):
            await self.change(lambda _: self._warn_if_not_durable())
        while not self.reader.is_closed:
            with suppress(redis.RedisError):
                await self.change(JobStore.sweep)
            await asyncio.sleep(_SWEEP_SECONDS)

    def _warn_if_not_durable(self) -> None:
        wanted = {"appendonly": "yes", "appendfsync": "always", "maxmemory-policy": "noeviction"}
        for name, value in wanted.items():
            found: Any = self._redis.config_get(name)
            if found.get(name, value) != value:
                _log.warning("The store can lose jobs: its %s is %s. Set it to %s.", name, found[name], value)


def services_of(request: Request) -> Services:
    services: Services = request.app.state.services
    return services
