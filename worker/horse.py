"""What happens in the forked process, RQ's work horse: one attempt at one job."""

import logging
import mmap
import time
from contextlib import suppress
from dataclasses import dataclass, field

from pydantic import BaseModel
from redis import RedisError

from peakless.errors import PeaklessError
from peakless.jobs.store import Attempt, JobStore
from peakless.schema.result import Progress, Result
from peakless.settings import Settings
from worker.kernels import Kernels
from worker.kinds import Work, carry_out
from worker.outage import patiently

_log = logging.getLogger(__name__)


class Flag:
    """Shared between the worker and the horse that it forks."""

    def __init__(self) -> None:
        self._byte = mmap.mmap(-1, 1)

    def set(self) -> None:
        self._byte[0] = 1

    def clear(self) -> None:
        self._byte[0] = 0

    def __bool__(self) -> bool:
        return self._byte[0] == 1


@dataclass(frozen=True)
class Ride:
    attempt: Attempt
    store: JobStore
    settings: Settings
    kernels: Kernels
    stop: Flag = field(default_factory=Flag)
    """The owner wants the best result so far as the final one."""
    hand_back: Flag = field(default_factory=Flag)
    """The worker is shutting down: save the best so far, and leave the job to another."""
    is_solving: Flag = field(default_factory=Flag)
    is_solved: Flag = field(default_factory=Flag)


current: Ride | None = None


def run(job_id: str) -> None:
    """The function on every RQ ticket. The worker has claimed the job before it forked."""
    ride = current
    if ride is None or ride.attempt.job.id != job_id:
        return
    try:
        _attempt(ride)
    except Exception as error:
        _log.exception("The job failed.")
        reason = str(error) if isinstance(error, PeaklessError) else _reason_for(error)
        patiently(lambda: ride.store.fail(ride.attempt, reason))


def _reason_for(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "The solve ran out of memory. Narrow the windows, or use longer slots."
    return "The solver met an internal error. The worker's log has it under this job's id."


def _attempt(ride: Ride) -> None:
    store, attempt = ride.store, ride.attempt
    earlier: bytes | str | None
    request, earlier = patiently(lambda: store.request_and_result(attempt))
    if request is None:
        return
    bound, began = attempt.job.progress.lower_bound, time.monotonic()

    def save(result: Result) -> None:
        nonlocal earlier, bound
        text = None if result.cost is None else result.model_dump_json()
        earlier, bound = text or earlier, result.lower_bound
        # The search goes on while the store is down; a later report or the final result makes up for this one.
        with suppress(RedisError):
            store.report(attempt, text, _progress(result))

    def is_stopped() -> bool:
        return bool(ride.stop or ride.hand_back)

    def work() -> BaseModel:
        ride.is_solving.set()
        return carry_out(attempt.job.kind, Work(request, earlier, bound, ride.settings, save, is_stopped))

    if (result := ride.kernels.run(work, ride.is_solving.clear, is_stopped)) is None:
        patiently(lambda: store.release(attempt, None))
        if ride.stop:
            patiently(lambda: store.stop(attempt.job.id, attempt.owner))
        return
    ride.is_solved.set()
    seconds = time.monotonic() - began
    if ride.hand_back and not ride.stop:
        if isinstance(result, Result):
            save(
                result.model_copy(
                    update={"final": False, "stats": result.stats.model_copy(update={"stop_reason": None})}
                )
            )
        return
    text = result.model_dump_json()
    patiently(lambda: store.finish(attempt, text, _progress(result), seconds))
    _log.info("Finished in %.3f s.", seconds)


def _progress(result: BaseModel) -> Progress:
    return Progress(**result.model_dump(include=set(Progress.model_fields)))
