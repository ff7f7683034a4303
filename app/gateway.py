"""Puts the gateway together."""

from importlib.metadata import version

from fastapi import FastAPI
from fastapi.responses import RedirectResponse
from fastapi_offline import FastAPIOffline

from app.problems import answer_errors_as_problems, documented
from app.routes import jobs, operations, results, submitting, tools
from app.services import Services
from app.spec import complete_spec

_INTRODUCTION = """
The cheapest production schedule under an electricity tariff, with a proof of how close to the best it is.

1. **POST /v1/jobs** with a problem. Each example there runs as it stands.
2. **GET /v1/jobs/{id}?wait=60** until `state` is `finished`.
3. **GET /v1/jobs/{id}/result** for the schedule, its bill and its proven gap, or open **/v1/jobs/{id}/report**.

The type of `horizon.start` picks the style of time. A request never mixes the two.

| | Calendar style | Slot style |
|---|---|---|
| time | RFC 3339, `2026-06-01T08:00:00+02:00` | integer |
| duration | ISO 8601, `PT1H30M` | integer |
| power, energy | kW, kWh | any unit; power x slots |
| prices | in `tariff.unit` | per unit and slot |
"""


def create_gateway(services: Services | None) -> FastAPI:
    """With no services it can describe itself, and no more."""
    gateway = FastAPIOffline(
        title="Peakless",
        version=version("peakless"),
        description=_INTRODUCTION,
        redoc_url=None,
        lifespan=services.running if services else None,
        generate_unique_id_function=lambda route: route.name,
        # Its validator is a site on the internet.
        swagger_ui_parameters={"validatorUrl": None},
    )
    gateway.state.services = services
    for routes in (submitting, jobs, results, tools):
        gateway.include_router(routes.router, prefix="/v1", responses=documented(401, 403))
    gateway.include_router(operations.router)
    gateway.add_api_route("/", lambda: RedirectResponse("docs"), include_in_schema=False)
    answer_errors_as_problems(gateway)
    complete_spec(gateway)
    return gateway
