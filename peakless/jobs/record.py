"""How a job lies in Redis. docs/operations.md lists the keys; transitions.lua makes every change to them."""

from collections.abc import Mapping, Sequence
from datetime import UTC, datetime, timedelta

from peakless.errors import PeaklessError
from peakless.schema.job import Job, State
from peakless.schema.result import Progress

FORMAT = 1
PREFIX = "peakless:"
ENDED_CHANNEL = PREFIX + "ended"
QUEUE = "peakless"

Fields = Mapping[str, str]

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


class UnknownFormat(PeaklessError):
    """A later release wrote the record."""


def record_key(job_id: str) -> str:
    return f"{PREFIX}job:{job_id}"


def request_key(job_id: str) -> str:
    return f"{record_key(job_id)}:request"


def result_key(job_id: str) -> str:
    return f"{record_key(job_id)}:result"


def index_key(owner: str, state: State) -> str:
    return f"{PREFIX}index:{owner}:{state}"


def as_fields(reply: Mapping[bytes, bytes] | Sequence[bytes]) -> Fields:
    """A hash as a client gets it, or as a script returns it."""
    pairs = reply.items() if isinstance(reply, Mapping) else zip(reply[::2], reply[1::2], strict=True)
    return {name.decode(): value.decode() for name, value in pairs}


def as_job(job_id: str, fields: Fields) -> Job:
    if int(fields["format"]) > FORMAT:
        raise UnknownFormat(f"Job {job_id} was stored by a later release of Peakless. Upgrade this one.")

    def moment(name: str) -> datetime | None:
        return _EPOCH + timedelta(microseconds=int(fields[name])) if name in fields else None

    return Job.model_validate(
        {
            "id": job_id,
            **{name: fields.get(name) for name in ("kind", "state", "name", "attempts", "error")},
            **{name: moment(name) for name in ("created_at", "started_at", "finished_at")},
            "progress": Progress.model_validate_json(fields.get("progress", "{}")),
        }
    )
