"""A client for a running service. It loads no solver.

with Client("http://127.0.0.1:8000") as client:
    result = client.solve(problem)
"""

import time
import uuid
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, Self
from urllib.parse import quote

import httpx

from peakless.errors import Fault, InvalidRequest, PeaklessError, ServiceError
from peakless.schema.base import validate
from peakless.schema.job import ENDED, Job
from peakless.schema.problem import Problem
from peakless.schema.result import Result

__all__ = ["Client", "Job", "ServiceError"]

_WORTH_RETRYING = (429, 502, 503, 504)
_LONGEST_POLL_SECONDS = 30.0
_LONGEST_PAUSE_SECONDS = 5.0


class Client:
    """Every call is retried, for up to `retry_seconds`, while the service is away, busy or without its store."""

    def __init__(self, url: str = "http://127.0.0.1:8000", api_key: str | None = None, *, retry_seconds: float = 60):
        headers = {"Authorization": f"Bearer {api_key}"} if api_key else {}
        timeout = httpx.Timeout(_LONGEST_POLL_SECONDS + 30, connect=5)
        if not url.startswith(("http://", "https://")):
            raise ServiceError(f"{url!r} is not a URL. Begin it with http:// or https://.")
        self._http = httpx.Client(base_url=url, headers=headers, timeout=timeout)
        self._retry_seconds = retry_seconds

    def solve(self, problem: Problem | Mapping[str, Any], *, idempotency_key: str | None = None) -> Result:
        """Submits, waits for the end, and returns the final result."""
        job = self.wait(self.submit(problem, idempotency_key=idempotency_key).id)
        if job.state != "finished":
            raise ServiceError(f"Job {job.id} is {job.state}. {job.error or ''}".strip())
        return self.result(job.id)

    def submit(self, problem: Problem | Mapping[str, Any], *, idempotency_key: str | None = None) -> Job:
        """Retries never make a second job. Give a key of your own to hold that across restarts of your program."""
        body = validate(Problem, problem if isinstance(problem, Problem) else dict(problem))
        headers = {"Idempotency-Key": idempotency_key or uuid.uuid4().hex, "Content-Type": "application/json"}
        reply = self._call("POST", "/v1/jobs", content=body.model_dump_json(exclude_unset=True), headers=headers)
        return Job.model_validate_json(reply.content)

    def wait(self, job_id: str, timeout: float | None = None) -> Job:
        """The job once it has ended, or as it stands after `timeout` seconds. 0 reads it at once."""
        deadline = time.monotonic() + (float("inf") if timeout is None else timeout)
        while True:
            seconds = min(max(deadline - time.monotonic(), 0), _LONGEST_POLL_SECONDS)
            job = Job.model_validate_json(self._call("GET", _path(job_id), params={"wait": f"{seconds:.3f}"}).content)
            if job.state in ENDED or time.monotonic() >= deadline:
                return job

    def result(self, job_id: str) -> Result:
        """The final result, or the best so far. With neither, a ServiceError of status 409."""
        return Result.model_validate_json(self._call("GET", f"{_path(job_id)}/result").content)

    def stop(self, job_id: str) -> Job:
        """A running job ends with its best schedule; a queued one is cancelled."""
        return Job.model_validate_json(self._call("POST", f"{_path(job_id)}/stop").content)

    def delete(self, job_id: str) -> None:
        """A job that is already gone is no error: a retry could not tell."""
        try:
            self._call("DELETE", _path(job_id))
        except ServiceError as error:
            if error.status != 404:
                raise

    def close(self) -> None:
        self._http.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _call(self, method: str, path: str, **options: Any) -> httpx.Response:
        deadline, pause = None, 0.1
        while True:
            try:
                reply = self._http.request(method, path, **options)
            except httpx.TransportError as error:
                failure: PeaklessError = ServiceError(f"No answer from {self._http.base_url}: {error}. Is it running?")
            else:
                if reply.is_success:
                    return reply
                failure = _as_error(reply)
                if reply.status_code not in _WORTH_RETRYING:
                    raise failure
                with suppress(ValueError):
                    pause = max(pause, float(reply.headers.get("retry-after", 0)))
            deadline = deadline or time.monotonic() + self._retry_seconds
            if time.monotonic() >= deadline:
                raise failure
            time.sleep(min(pause, max(0.0, deadline - time.monotonic())))
            pause = min(2 * pause, _LONGEST_PAUSE_SECONDS)


def _path(job_id: str) -> str:
    return f"/v1/jobs/{quote(job_id, safe='')}"


def _as_error(reply: httpx.Response) -> PeaklessError:
    if not reply.headers.get("content-type", "").startswith("application/problem+json"):
        return ServiceError(f"{reply.url} answered {reply.status_code} {reply.reason_phrase}.", reply.status_code)
    problem = reply.json()
    if faults := [Fault(each["pointer"], each["detail"]) for each in problem.get("errors", [])]:
        return InvalidRequest(*faults)
    return ServiceError(problem["detail"], reply.status_code)
