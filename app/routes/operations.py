"""Routes for probes and monitoring. They need no key, and say nothing of any one job."""

from collections.abc import Iterator
from itertools import accumulate

from fastapi import APIRouter, Request, Response
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily, Metric
from prometheus_client.utils import floatToGoString

from app.problems import HttpProblem, documented
from app.services import services_of
from peakless.jobs.store import SECONDS_BUCKETS, Census, JobStore
from peakless.schema.job import ENDED
from peakless.schema.result import ReplyModel

router = APIRouter(tags=["Operations"])


class Health(ReplyModel):
    status: str
    """`alive` or `ready`."""


@router.get("/healthz")
async def get_health() -> Health:
    """The gateway is alive."""
    return Health(status="alive")


@router.get(
    "/readyz", responses={503: documented(503)[503] | {"description": "The store is down, or no worker is up."}}
)
async def get_readiness(request: Request) -> Health:
    """The store answers, and a worker is there."""
    if (await services_of(request).change(JobStore.census)).workers == 0:
        raise HttpProblem(503, "No worker is up. Jobs are taken, and wait for one.", {"Retry-After": "2"})
    return Health(status="ready")


@router.get("/metrics", response_class=Response, responses={200: {"content": {"text/plain": {}}}} | documented(503))
async def get_metrics(request: Request) -> Response:
    """For Prometheus. The figures come from the store, so every gateway gives the same."""
    census = await services_of(request).change(JobStore.census)
    return Response(generate_latest(_Metrics(census)), media_type=CONTENT_TYPE_LATEST)


class _Metrics:
    def __init__(self, census: Census) -> None:
        self._census = census

    def collect(self) -> Iterator[Metric]:
        census, counters = self._census, self._census.counters
        yield GaugeMetricFamily("peakless_queue_depth", "Jobs that wait for a worker.", census.queued)
        yield GaugeMetricFamily(
            "peakless_oldest_wait_seconds", "Age of the oldest waiting job.", census.oldest_wait_seconds
        )
        yield GaugeMetricFamily("peakless_jobs_running", "Jobs that a worker holds.", census.running)
        yield GaugeMetricFamily("peakless_workers", "Workers heard from within one lease.", census.workers)
        yield GaugeMetricFamily(
            "peakless_stored_bytes", "What counts against PEAKLESS_MAX_STORED_MB.", census.stored_bytes
        )
        ended = CounterMetricFamily("peakless_jobs", "Jobs that have ended.", labels=["outcome"])
        for state in ENDED:
            ended.add_metric([state], int(counters.get(state, 0)))
        yield ended
        counts = accumulate(int(counters.get(f"within:{edge}", 0)) for edge in SECONDS_BUCKETS)
        buckets = list(zip(map(floatToGoString, SECONDS_BUCKETS), counts, strict=True))
        total = float(counters.get("seconds", 0))
        yield HistogramMetricFamily("peakless_solve_seconds", "Time that finished jobs ran.", buckets, total)
