"""Waiting for a store that is down."""

import logging
import time
from collections.abc import Callable
from typing import TypeVar

from redis import RedisError

from peakless.jobs.troubles import trouble_with

Reply = TypeVar("Reply")

RETRY_SECONDS = 0.25
_log = logging.getLogger(__name__)


def patiently(call: Callable[[], Reply], keep_trying: Callable[[], bool] = lambda: True) -> Reply:
    """For calls that are safe to repeat."""
    warned = False
    while True:
        try:
            return call()
        except RedisError as error:
            if not keep_trying():
                raise
            if not warned:
                _log.warning("Waiting for the store. %s (%s)", trouble_with(error), str(error)[:200])
            warned = True
            time.sleep(RETRY_SECONDS)
