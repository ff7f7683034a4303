"""Reads jobs without blocking, for the gateway's many polls."""

import asyncio
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from typing import Any, get_args

from redis import RedisError
from redis.asyncio import BlockingConnectionPool, Redis
from redis.asyncio.retry import Retry
from redis.backoff import NoBackoff

from peakless.jobs.record import ENDED_CHANNEL, as_fields, as_job, index_key, record_key, request_key, result_key
from peakless.jobs.store import TIMEOUT_SECONDS
from peakless.schema.job import ENDED, Job, JobList, State

_PING_SECONDS = 0.4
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
        self._outages, self._is_closing = 0, False
        self._trouble = RedisError()
        self.is_closed = False
        """Loops must end by this: a cancellation that meets a timeout can be lost."""

    async def job(self, job_id: str, owner: str) -> Job | None:
        fields = as_fields(await self._redis.hgetall(record_key(job_id)))
        return as_job(job_id, fields) if fields.get("owner") == owner else None

    async def wait(self, job_id: str, owner: str, seconds: float) -> Job | None:
        """The job once it has ended, or as it stands after `seconds`. The wait itself costs the store nothing."""
        if seconds == 0:
            return await self.job(job_id, owner)
        clock, woken = asyncio.get_running_loop().time, asyncio.Event()
        deadline, outages = clock() + seconds, self._outages
        self._waiting[job_id].add(woken)
        try:
            while self._outages == outages:
                woken.clear()
                job = await self.job(job_id, owner)
                if job is None or job.state in ENDED or clock() >= deadline or self._is_closing:
                    return job
                with suppress(TimeoutError):
                    async with asyncio.timeout_at(deadline):
                        await woken.wait()
            raise type(self._trouble)(*self._trouble.args)
        finally:
            self._waiting[job_id].discard(woken)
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
        """Wakes the waiting polls of each job that ends, and all of them if the store goes. Runs until closed."""
        while not self.is_closed:
            try:
                async with self._redis.pubsub() as channel:
                    await channel.subscribe(ENDED_CHANNEL)
                    while not self.is_closed:
                        await self._hear(channel)
            except (RedisError, OSError) as error:
                self._trouble = error if isinstance(error, RedisError) else RedisError()
            self._outages += 1
            self._wake(self._waiting)
            await asyncio.sleep(0.1)

    async def _hear(self, channel: Any) -> None:
        if (message := await channel.get_message(timeout=_PING_SECONDS)) is None:
            await channel.ping()
            if (message := await channel.get_message(timeout=TIMEOUT_SECONDS)) is None:
                raise RedisError("The store does not answer a ping.")
        # Before the subscription took hold, any job may have ended unheard.
        if message["type"] == "subscribe" or self._is_closing:
            self._wake(self._waiting)
        elif message["type"] == "message":
            self._wake([message["data"].decode()])

    def _wake(self, job_ids: Iterable[str]) -> None:
        for job_id in job_ids:
            for woken in self._waiting.get(job_id, ()):
                woken.set()

    def stop_waiting(self) -> None:
        """Waiting polls answer within a second from now on, so that the gateway can shut down."""
        self._is_closing = True

    async def close(self) -> None:
        self.is_closed = True
        await self._redis.aclose()
