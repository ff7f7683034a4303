"""Reads jobs without blocking, for the gateway's many polls."""

import asyncio
from collections import defaultdict
from contextlib import suppress
from typing import Any, get_args

from redis import RedisError
from redis.asyncio import BlockingConnectionPool, Redis
from redis.asyncio.retry import Retry
from redis.backoff import NoBackoff

from peakless.jobs.record import ENDED_CHANNEL, as_fields, as_job, index_key, record_key, request_key, result_key
from peakless.jobs.store import TIMEOUT_SECONDS
from peakless.schema.job import ENDED, Job, JobList, State

# A waiting poll also reads its job this often, in case the notice of its end is lost.
_REREAD_SECONDS = 1.0
_CONNECTIONS = 64


class JobReader:
    """Another owner's job reads as no job."""

    def __init__(self, url: str) -> None:
        pool = BlockingConnectionPool.from_url(
            url,
            max_connections=_CONNECTIONS,
            timeout=TIMEOUT_SECONDS,
            socket_timeout=TIMEOUT_SECONDS,
            socket_connect_timeout=TIMEOUT_SECONDS,
            retry=Retry(NoBackoff(), 0),
        )
        self._redis: Any = Redis.from_pool(pool)
        self._waiting: dict[str, set[asyncio.Event]] = defaultdict(set)
        self._is_closing = False

    async def job(self, job_id: str, owner: str) -> Job | None:
        fields = as_fields(await self._redis.hgetall(record_key(job_id)))
        return as_job(job_id, fields) if fields.get("owner") == owner else None

    async def wait(self, job_id: str, owner: str, seconds: float) -> Job | None:
        """The job once it has ended, or as it stands after `seconds`."""
        clock, ended = asyncio.get_running_loop().time, asyncio.Event()
        deadline = clock() + seconds
        self._waiting[job_id].add(ended)
        try:
            while True:
                ended.clear()
                job = await self.job(job_id, owner)
                if job is None or job.state in ENDED or clock() >= deadline or self._is_closing:
                    return job
                with suppress(TimeoutError):
                    async with asyncio.timeout(min(_REREAD_SECONDS, deadline - clock())):
                        await ended.wait()
        finally:
            self._waiting[job_id].discard(ended)
            if not self._waiting[job_id]:
                del self._waiting[job_id]

    async def result(self, job_id: str) -> bytes | None:
        return await self._redis.get(result_key(job_id))  # type: ignore[no-any-return]

    async def request(self, job_id: str) -> bytes | None:
        return await self._redis.get(request_key(job_id))  # type: ignore[no-any-return]

    async def page(self, owner: str, state: State | None, limit: int, cursor: str | None) -> JobList:
        async with self._redis.pipeline() as transaction:
            for each in [state] if state else get_args(State):
                newest = f"({cursor}" if cursor else "+inf"
                transaction.zrevrangebyscore(index_key(owner, each), newest, "-inf", 0, limit + 1, withscores=True)
            lists = await transaction.execute()
            found = sorted(((int(time), name.decode()) for each in lists for name, time in each), reverse=True)
            for _, job_id in found[:limit]:
                transaction.hgetall(record_key(job_id))
            records = zip(found, await transaction.execute(), strict=False)
        jobs = [as_job(job_id, as_fields(fields)) for (_, job_id), fields in records if fields]
        return JobList(
            jobs=[job for job in jobs if state in (None, job.state)],
            next_cursor=str(found[limit - 1][0]) if len(found) > limit else None,
        )

    async def listen(self) -> None:
        """Wakes the waiting polls of each job that ends. Runs until it is cancelled."""
        while True:
            with suppress(RedisError, OSError):
                async with self._redis.pubsub(ignore_subscribe_messages=True) as channel:
                    await channel.subscribe(ENDED_CHANNEL)
                    while True:
                        if message := await channel.get_message(timeout=_REREAD_SECONDS):
                            for ended in self._waiting.get(message["data"].decode(), ()):
                                ended.set()
            await asyncio.sleep(0.2)

    def stop_waiting(self) -> None:
        """Waiting polls answer within a second from now on, so that the gateway can shut down."""
        self._is_closing = True

    async def close(self) -> None:
        await self._redis.aclose()
