"""RQ's forking worker, with the job's record in charge of what runs and a close watch on the horse."""

import gc
import logging
import os
import select
import signal
import time
import uuid
from contextlib import suppress
from types import FrameType
from typing import Any

import psutil
from redis import RedisError
from rq import Queue, Worker
from rq.exceptions import DequeueTimeout, StopRequested
from rq.executions import Execution
from rq.job import Job as Ticket
from rq.serializers import JSONSerializer
from rq.suspension import is_suspended

from peakless.errors import PeaklessError
from peakless.jobs.record import QUEUE
from peakless.jobs.store import JobStore, connect
from peakless.jobs.troubles import trouble_with
from peakless.logs import current_job
from peakless.processes import cause_of_exit, end_with_parent
from peakless.settings import Settings
from worker import horse
from worker.horse import Ride
from worker.kernels import Kernels
from worker.outage import RETRY_SECONDS, patiently
from worker.upkeep import Upkeep

_log = logging.getLogger(__name__)
_WATCH_SECONDS = 0.1
_HAND_BACK_SECONDS = 5.0


class Shutdown:
    """Asked for by SIGTERM or SIGINT."""

    def __init__(self) -> None:
        self.asked_at: float | None = None

    def ask(self, _signal: int, _frame: FrameType | None) -> None:
        self.asked_at = self.asked_at or time.monotonic()

    def is_not_asked(self) -> bool:
        return self.asked_at is None


def work(settings: Settings, kernels: Kernels) -> None:
    if settings.redis_url is None:
        raise PeaklessError("Set PEAKLESS_REDIS_URL.")
    shutdown, name = Shutdown(), uuid.uuid4().hex
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, shutdown.ask)
    store = JobStore(connect(settings.redis_url), settings)
    upkeep = Upkeep(store, name, settings.lease_seconds)
    # A collection in the horse would otherwise copy every page that it shares with the worker.
    gc.freeze()
    _log.info("Ready for jobs.")
    told = None
    while shutdown.is_not_asked():
        # RQ gives up on some errors of the store. A new worker object starts clean.
        try:
            patiently(store.census, shutdown.is_not_asked)
            SolveWorker(settings.redis_url, settings, store, upkeep, shutdown, kernels).work(logging_level="ERROR")
        except RedisError as error:
            if told != (told := trouble_with(error)):
                _log.warning(told)
        time.sleep(RETRY_SECONDS * shutdown.is_not_asked())
    with suppress(RedisError):
        store.announce(name, alive=False)


class SolveWorker(Worker):
    def __init__(
        self, url: str, settings: Settings, store: JobStore, upkeep: Upkeep, shutdown: Shutdown, kernels: Kernels
    ) -> None:
        super().__init__(
            [QUEUE], connection=connect(url), serializer=JSONSerializer, worker_ttl=20, maintenance_interval=30
        )
        self._settings, self._store, self._upkeep, self._exit = settings, store, upkeep, shutdown
        self._kernels, self._own_pid = kernels, os.getpid()
        self._horse_ended = -1
        self._exit_code: int | None = None

    def subscribe(self) -> None:
        """RQ's commands are not used, and their thread would be alive at each fork."""

    def _install_signal_handlers(self) -> None:
        """`work` has installed them."""

    def check_for_suspension(self, burst: bool) -> None:
        """After `rq suspend`. RQ's own wait would not hear of a shutdown."""
        while self._exit.is_not_asked() and is_suspended(self.connection, self):
            self._upkeep.run_if_due()
            time.sleep(_WATCH_SECONDS)

    def dequeue_job_and_maintain_ttl(self, timeout: int | None, max_idle_time: int | None = None) -> Any:
        # Short, because it is also the wait between chores.
        wait: Any = min(0.5, self._settings.lease_seconds / 5)
        while self._exit.is_not_asked():
            self._upkeep.run_if_due()
            self._kernels.load_if_done()
            self.heartbeat()
            if self.should_run_maintenance_tasks:
                self.run_maintenance_tasks()  # type: ignore[no-untyped-call]
            with suppress(DequeueTimeout):
                return Queue.dequeue_any(self.queues, wait, connection=self.connection, serializer=JSONSerializer)
            self.check_for_suspension(burst=False)
        raise StopRequested

    def execute_job(self, job: Ticket, queue: Queue) -> None:
        job_id, store = job.args[0], self._store
        token = uuid.uuid4().hex
        attempt = patiently(lambda: store.claim(job_id, token), self._exit.is_not_asked)
        if attempt is None:
            queue.intermediate_queue.remove(job.id)
            job.delete()
            return
        context = current_job.set(job_id)
        _log.info("Attempt %d begins.", attempt.job.attempts)
        horse.current = ride = Ride(attempt, store, self._settings, self._kernels)
        if attempt.stop_was_asked:
            ride.stop.set()
        self._exit_code = None
        try:
            super().execute_job(job, queue)
        finally:
            self._release(ride)
            current_job.reset(context)

    def fork_work_horse(self, job: Ticket, queue: Queue) -> None:
        # The pipe closes when the horse ends, which a select notices at once.
        self._horse_ended, held_by_horse = os.pipe()
        try:
            super().fork_work_horse(job, queue)
        finally:
            os.close(held_by_horse)

    def setup_work_horse_signals(self) -> None:
        end_with_parent(self._own_pid, signal.SIGKILL)
        assert horse.current is not None
        hand_back = horse.current.hand_back
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, lambda *_: hand_back.set())

    def monitor_work_horse(self, job: Ticket, queue: Queue, execution: Execution) -> None:
        assert horse.current is not None
        try:
            self._watch(horse.current, job, execution)
        finally:
            os.close(self._horse_ended)
            # Harmless if it has ended: until it is waited for, its id is still its own.
            os.kill(self.horse_pid, signal.SIGKILL)
        super().monitor_work_horse(job, queue, execution)

    def wait_for_horse(self) -> Any:
        pid, status, usage = super().wait_for_horse()
        self._exit_code = os.waitstatus_to_exitcode(status or 0)
        return pid, status, usage

    def _watch(self, ride: Ride, ticket: Ticket, execution: Execution) -> None:
        """Returns when the horse has ended, or must be ended."""
        process, began = psutil.Process(self.horse_pid), time.monotonic()
        beat_at = began
        while not select.select([self._horse_ended], [], [], _WATCH_SECONDS)[0]:
            now = time.monotonic()
            if self._exit.asked_at is not None:
                ride.hand_back.set()
                if now - self._exit.asked_at > _HAND_BACK_SECONDS:
                    return
            began = began if ride.is_solving else now
            if not ride.is_solved and (reason := self._limit_passed(ride, process, now - began)):
                process.kill()
                _log.warning(reason)
                patiently(lambda: self._store.fail(ride.attempt, reason), self._exit.is_not_asked)
                return
            self._upkeep.run_if_due(ride.attempt)
            with suppress(RedisError):
                is_wanted, stop_was_asked = self._store.standing(ride.attempt)
                if not is_wanted:
                    return
                if stop_was_asked:
                    ride.stop.set()
                if now - beat_at > self.job_monitoring_interval:
                    beat_at = now
                    self.maintain_heartbeats(ticket, execution)

    def _limit_passed(self, ride: Ride, process: psutil.Process, seconds: float) -> str | None:
        settings = self._settings
        with suppress(psutil.Error):
            if process.memory_info().rss > settings.max_solve_memory_mb * 2**20:
                return (
                    f"The solve passed its memory cap of {settings.max_solve_memory_mb:,} MB "
                    "(PEAKLESS_MAX_SOLVE_MEMORY_MB). Narrow the windows, use longer slots, or raise the cap."
                )
        if seconds > ride.attempt.time_limit + settings.overtime_seconds:
            return (
                f"The solve passed its hard deadline: {settings.overtime_seconds:g} s (PEAKLESS_OVERTIME_SECONDS) "
                "beyond its time limit. Its best schedule, if it found one, can still be read."
            )
        return None

    def _release(self, ride: Ride) -> None:
        """Does nothing to a job that has ended. Otherwise any end that was not asked for is a loss."""
        code = None if ride.hand_back else self._exit_code
        loss = None if code is None else f"the solver's process {cause_of_exit(code)}"
        if patiently(lambda: self._store.release(ride.attempt, loss), self._exit.is_not_asked):
            _log.warning("Released: %s.", loss or "the attempt was given up")
            self._store.reissue_tickets()
