"""The changes that gateway and worker make to jobs. Each is one atomic call to transitions.lua."""

import hashlib
import json
import uuid
from bisect import bisect_left
from importlib.resources import files
from typing import Any, NamedTuple

from redis import Redis, RedisError
from redis.backoff import NoBackoff
from redis.retry import Retry
from rq import Queue
from rq.serializers import JSONSerializer

from peakless.errors import PeaklessError
from peakless.jobs.record import FORMAT, PREFIX, QUEUE, Fields, as_fields, as_job, record_key, request_key, result_key
from peakless.jobs.troubles import is_out_of_memory
from peakless.schema.job import Job, Kind
from peakless.schema.result import Progress
from peakless.settings import Settings

# A store that is silent for this long counts as down.
TIMEOUT_SECONDS = 1.5
SECONDS_BUCKETS = (0.1, 0.3, 1, 3, 10, 30, 100, 300, 1000, 3000, float("inf"))

_TRANSITIONS = files(__package__).joinpath("transitions.lua").read_text(encoding="utf-8")
_LONGEST_NAME = 200


class QueueFull(PeaklessError):
    pass


class StoreFull(PeaklessError):
    pass


class KeyReused(PeaklessError):
    """An idempotency key came again with another body."""


class Submission(NamedTuple):
    kind: Kind
    name: str | None
    time_limit: float
    request: bytes
    """The checked request as pydantic writes it: spacing, encoding and the order of fields are gone."""
    result_bytes: int = 0
    """The room to keep for its result."""
    priority: int = 0


class Attempt(NamedTuple):
    """One worker's turn at a job. Once another has begun, or the job has ended, its writes do nothing."""

    job: Job
    time_limit: float
    stop_was_asked: bool
    owner: str

    @property
    def fence(self) -> tuple[str, int]:
        return self.job.id, self.job.attempts


class Census(NamedTuple):
    queued: int
    running: int
    workers: int
    oldest_wait_seconds: float
    counters: Fields
    stored_bytes: int


def connect(url: str) -> Redis:
    """It never retries: each caller decides whether to wait for the store."""
    timeouts = {"socket_timeout": TIMEOUT_SECONDS, "socket_connect_timeout": TIMEOUT_SECONDS}
    return Redis.from_url(url, retry=Retry(NoBackoff(), 0), **timeouts)


class JobStore:
    def __init__(self, redis: Redis, settings: Settings) -> None:
        self._redis, self._settings = redis, settings
        self._script = redis.register_script(_TRANSITIONS)
        self._tickets = Queue(QUEUE, connection=redis, serializer=JSONSerializer)

    def submit(self, submission: Submission, owner: str, idempotency_key: str | None) -> Job:
        job_id, settings = uuid.uuid4().hex, self._settings
        key = "" if idempotency_key is None else f"{PREFIX}idempotency:{owner}:{_digest(idempotency_key.encode())}"
        fields: dict[str, object] = {
            "format": FORMAT,
            "kind": submission.kind,
            "time_limit": submission.time_limit,
            "ttl": settings.result_ttl,
            "priority": submission.priority,
        }
        if submission.name is not None:
            fields["name"] = submission.name[:_LONGEST_NAME]
        digest = _digest(submission.kind.encode() + submission.request) if key else ""
        limits = settings.max_queued, round(settings.max_stored_mb * 2**20), submission.result_bytes
        arguments = (
            owner,
            key,
            digest,
            *limits,
            submission.request,
            *(part for pair in fields.items() for part in pair),
        )
        try:
            verdict, *rest = self._with_ticket("submit", job_id, *arguments)
        except RedisError as error:
            if not is_out_of_memory(error):
                raise
            verdict, *rest = self._call("submit", job_id, "", *arguments)
        if verdict == b"full":
            raise QueueFull(f"{settings.max_queued:,} jobs are waiting, the limit (PEAKLESS_MAX_QUEUED). Try later.")
        if verdict in (b"budget", b"maxmemory"):
            name = (
                "PEAKLESS_MAX_STORED_MB"
                if verdict == b"budget"
                else "its `maxmemory`, of which PEAKLESS_MAX_STORED_MB should be less"
            )
            raise StoreFull(
                f"The job store is full: this job and its result need {rest[1] / 2**20:,.2f} MB, and the limit is "
                f"{rest[0] / 2**20:,.6g} MB ({name}). Delete jobs that you have read, or raise the limit."
            )
        job = as_job(rest[0].decode(), as_fields(rest[1]))
        if verdict == b"reused" and not (job.kind == submission.kind and self._has_request(job.id, submission.request)):
            raise KeyReused(f"This Idempotency-Key made job {job.id} from another body. Use a new key.")
        return job

    def _has_request(self, job_id: str, request: bytes) -> bool:
        """Whatever the order of keys. The digest only spares this where the text is the same."""
        stored: Any = self._redis.get(request_key(job_id))
        return len({json.dumps(json.loads(each), sort_keys=True) for each in (stored or b"0", request)}) == 1

    def stop(self, job_id: str, owner: str) -> Job | None:
        fields = as_fields(self._call("stop", job_id, owner))
        return as_job(job_id, fields) if fields else None

    def delete(self, job_id: str, owner: str) -> bool:
        return bool(self._call("delete", job_id, owner))

    def claim(self, job_id: str, token: str) -> Attempt | None:
        """None if the job is not waiting: it was cancelled or deleted, or another worker has it."""
        fields = as_fields(self._call("claim", job_id, token, self._settings.lease_seconds))
        return (
            Attempt(as_job(job_id, fields), float(fields["time_limit"]), "stop" in fields, fields["owner"])
            if fields
            else None
        )

    def request_and_result(self, attempt: Attempt) -> tuple[bytes | None, bytes | None]:
        reply: Any = self._redis.mget(request_key(attempt.job.id), result_key(attempt.job.id))
        return reply[0], reply[1]

    def standing(self, attempt: Attempt) -> tuple[bool, bool]:
        """Whether the attempt is still wanted, and whether its owner has asked it to stop."""
        reply: Any = self._redis.hmget(record_key(attempt.job.id), ["state", "attempts", "stop"])
        state, attempts, stop = reply
        return state in (b"running", b"finished") and int(attempts) == attempt.job.attempts, stop is not None

    def renew(self, attempt: Attempt) -> None:
        self._call("renew", *attempt.fence, self._settings.lease_seconds)

    def report(self, attempt: Attempt, result: str | None, progress: Progress) -> None:
        self._call("report", *attempt.fence, result or "", progress.model_dump_json())

    def finish(self, attempt: Attempt, result: str, progress: Progress, seconds: float) -> None:
        bucket = SECONDS_BUCKETS[bisect_left(SECONDS_BUCKETS, seconds)]
        self._call("finish", *attempt.fence, result, progress.model_dump_json(), seconds, bucket)

    def fail(self, attempt: Attempt, reason: str) -> None:
        self._call("fail", *attempt.fence, reason)

    def release(self, attempt: Attempt, loss: str | None) -> bool:
        """Queues the job again if the attempt still holds it. A `loss`, with its cause, counts against the job."""
        return bool(self._call("release", *attempt.fence, loss or ""))

    def reap(self) -> list[str]:
        """Releases the jobs whose leases have lapsed."""
        return [job_id.decode() for job_id in self._call("reap", self._settings.lease_seconds)]

    def reissue_tickets(self) -> None:
        """A queued job with no ticket in RQ gets one, in its old place."""
        for job_id in self._call("without_tickets"):
            self._with_ticket("reissue", job_id.decode())

    def sweep(self) -> None:
        self._call("sweep", self._settings.lease_seconds)

    def announce(self, worker: str, *, alive: bool = True) -> None:
        self._call("announce", worker, self._settings.lease_seconds * alive)

    def census(self) -> Census:
        queued, running, workers, oldest_wait, counters, stored = self._call("census")
        return Census(queued, running, workers, oldest_wait / 1e6, as_fields(counters), stored)

    def _call(self, name: str, *arguments: Any) -> Any:
        return self._script(args=[name, *arguments])

    def _with_ticket(self, name: str, job_id: str, *arguments: Any) -> Any:
        """RQ carries only a ticket with the job's id. Whether the job runs is for its record to say."""
        with self._redis.pipeline() as transaction:
            ticket = self._tickets.enqueue_call(
                "worker.horse.run",
                (job_id,),
                timeout=-1,
                result_ttl=0,
                failure_ttl=1,
                pipeline=transaction,
            )
            transaction.eval(_TRANSITIONS, 0, name, job_id, ticket.id, *arguments)
            return transaction.execute()[-1]


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()
