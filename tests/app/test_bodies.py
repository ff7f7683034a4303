"""Bodies as people send them."""

import json

import pytest

from tests.service import cases

PROBLEM = cases("core")["duration-off-grid"]["request"] | {"name": "Glühofen €"}
CLEAN = json.dumps(PROBLEM, ensure_ascii=False, indent=1)


def respelt(old, new):
    assert old in CLEAN
    return CLEAN.replace(old, new).encode()


@pytest.mark.parametrize(
    "body",
    [
        *(CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")),
        respelt('"power": 120', '"power": " 1.2e2 "'),
        respelt("T00:00:00Z", " 00:00 UTC"),
        respelt("T02:00:00Z", "t04:00:00.0000000+0200"),
        respelt("2026-06-01T02", "2026/06/01 02"),
        respelt("PT50M", "p0dt0h49m60,0s"),
        respelt("EUR/MWh", "eur / mwh"),
        respelt("EUR/MWh", "€/MWh"),
    ],
    ids=lambda body: str(len(body)),
)
@pytest.mark.parametrize("headers", [{}, {"Content-Type": "application/x-www-form-urlencoded"}])
def test_other_spellings_give_the_clean_bodys_result(service, body, headers):
    result = service.result(service.http.post("/v1/jobs", content=body, headers=headers).json()["id"])
    assert (result["name"], result["objective"], result["cost"]["currency"]) == ("Glühofen €", 10, "EUR")
    assert result["horizon"] == {"start": "2026-06-01T00:00:00Z", "end": "2026-06-01T02:00:00Z"}


@pytest.mark.parametrize(
    ("body", "status", "pointer", "words"),
    [
        (respelt('"power": 120', '"power": 120, "power": 1'), 422, "/tasks/0/power", "comes twice"),
        (respelt('"power": 120', '"power": NaN'), 422, "/tasks/0/power", "finite"),
        (respelt('"power": 120', '"power": 120,'), 400, "", "line 23, column 3: a comma"),
        (respelt("2026-06-01T02:00:00Z", "01.06.2026 02:00"), 422, "/horizon/end", "year-month-day"),
        (respelt("Glühofen", "\\ud83d"), 422, "/name", "surrogate"),
        (respelt('"name"', '"\\ud83d"'), 422, "/?", "Unknown field"),
        (CLEAN.encode() + b"\xff", 400, "", "not valid UTF-8"),
        (CLEAN.replace("Glühofen", "Печь").encode("cp1251"), 400, "", "Save the text as UTF-8"),
        (b"[" * 100_000, 400, "", "nested too deeply"),
        (b"[]", 422, "", "must be a JSON object"),
        (b'{"tasks": [' + b"{}," * 20_000 + b"{}]}", 422, "/tasks", "20,000 (PEAKLESS_MAX_TASKS)"),
        (b"[" + b"{}," * 1_000_000 + b"{}]", 422, "", "too many"),
    ],
    ids=lambda value: str(len(value)) if isinstance(value, bytes) else None,
)
def test_what_is_broken_is_named_with_its_place(service, body, status, pointer, words):
    reply = service.http.post("/v1/jobs", content=body)
    (error,) = reply.json()["errors"]
    assert (reply.status_code, error["pointer"], words in error["detail"]) == (status, pointer, True), error


@pytest.mark.parametrize("chunked", [False, True])
def test_a_body_past_the_limit_is_refused(service, chunked):
    chunks = [b" " * 2**20] * 17
    reply = service.http.post("/v1/jobs", content=iter(chunks) if chunked else b"".join(chunks))
    assert (reply.status_code, "16,777,216 bytes" in reply.json()["detail"]) == (413, True)
