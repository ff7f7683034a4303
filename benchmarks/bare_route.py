"""The yardstick for status reads: a FastAPI route that does one Redis GET."""

import os

from fastapi import FastAPI
from redis.asyncio import Redis

bare = FastAPI()
_redis = Redis.from_url(os.environ["PEAKLESS_REDIS_URL"])


@bare.get("/value")
async def value() -> dict[str, bool]:
    return {"found": await _redis.get("value") is not None}
