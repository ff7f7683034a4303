"""Swagger UI and the report, in a real browser; and the schedule as CSV."""

import csv
import json
import re
import shutil
from unittest.mock import ANY

import pytest
from playwright.sync_api import sync_playwright

from benchmarks.families import SCENARIOS
from tests.service import cases, example

HOSTILE = '=1+1;"<script>alert(1)</script>",\n@'
TEXT_FAULTS = """() => {
  const faults = [];
  for (const svg of document.querySelectorAll('.charts svg')) {
    const frame = svg.getBoundingClientRect();
    const texts = [...svg.querySelectorAll('text')].filter(each => each.textContent);
    const boxes = texts.map(each => each.getBoundingClientRect());
    boxes.forEach((box, i) => {
      const text = texts[i], inside = text.classList.contains('inside');
      const outer = inside ? text.previousElementSibling.getBoundingClientRect() : frame;
      if (box.left < outer.left - 1 || box.right > outer.right + 1) faults.push('too wide: ' + text.textContent);
      if (box.top < frame.top - 1 || box.bottom > frame.bottom + 1) faults.push('cut: ' + text.textContent);
      const meets = o => o.left < box.right && box.left < o.right && o.top + 1 < box.bottom && box.top + 1 < o.bottom;
      if (boxes.slice(0, i).some(meets)) faults.push('overlaps: ' + text.textContent);
    });
  }
  return faults;
}"""


@pytest.fixture(scope="module")
def browser():
    binary = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if binary is None:
        pytest.skip("Chromium is not on the PATH. Install it to test the pages.")
    with sync_playwright() as playwright:
        yield (started := playwright.chromium.launch(executable_path=binary, args=["--disable-quic"]))
        started.close()


@pytest.fixture
def page(browser, service):
    """It fails the test on a console error, a dialog, or a request to anywhere but the service."""
    page, faults = browser.new_page(viewport={"width": 1280, "height": 900}), []
    page.route(
        lambda url: not url.startswith(service.url), lambda route: (faults.append(route.request.url), route.abort())
    )
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("pageerror", faults.append)
    page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    yield page
    page.close()
    assert faults == []


def test_try_it_out_and_open_the_report(page, service):
    page.goto(service.url)
    assert page.get_by_role("button", name="Authorize", exact=True).text_content() == "Authorize"
    operation = page.locator("#operations-Jobs-submit_job")
    operation.locator(".opblock-summary-control").click()
    operation.get_by_role("button", name="Try it out").click()
    operation.locator("select.examples-select-element").select_option("factory-day")
    with page.expect_response("**/v1/jobs") as sent:
        operation.get_by_role("button", name="Execute").click()
    result = service.result(job_id := sent.value.json()["id"])

    page.goto(f"{service.url}/v1/jobs/{job_id}/report")
    assert page.inner_text("h1") == example("factory-day")["name"]
    for amount in (result["cost"]["total"], result["baseline"]["electricity_saving"]):
        assert f"{amount:,.2f} EUR" in page.inner_text(".cards")
    assert page.locator("#gantt .task").count() == 10
    assert "anneal-coils" in page.locator("#gantt .task title").first.text_content()
    assert [page.locator(f"section > svg .{kind}").count() for kind in ("price", "load", "baseline", "limit")] == [
        1
    ] * 4
    assert page.pdf().startswith(b"%PDF")


@pytest.mark.parametrize("name", ["factory-week", "autumn-clock-change", "narrow-400-0.7", "plant-1000"])
def test_no_label_overlaps_or_is_cut_off(page, service, name):
    problem = (
        SCENARIOS[name](1)
        if name in SCENARIOS
        else cases("core")[name]["request"]
        if "clock" in name
        else example(name)
    )
    service.result(job_id := service.submit(problem | {"options": {"gap": 0.5}}))
    page.goto(f"{service.url}/v1/jobs/{job_id}/report")
    assert page.locator("#gantt .bar:not(.closed, .unmanned)").count() == len(problem["tasks"])
    assert page.evaluate(TEXT_FAULTS) == []
    assert len(set(page.locator(".gantt .inside").all_text_contents())) >= 0.85 * len(problem["tasks"])


@pytest.mark.parametrize(
    ("name", "shown"),
    [
        ("heat-treatment", ["#gantt .switch", "#gantt .on"]),
        ("injection-moulding", ["#gantt .changeover", "#gantt .unmanned"]),
        ("cement-mills", ["section > svg .level", "section > svg .limit"]),
        ("machine-shop", ["#gantt .pause", "#gantt .closed", "#gantt .narrow", "#gantt .c3"]),
        ("melt-shop", ["#gantt .task"]),
    ],
)
def test_the_report_of_a_plant_shows_its_machines_and_stocks(page, service, name, shown):
    result = service.result(job_id := service.submit(example(name) | {"options": {"gap": 0.2}}))
    page.goto(f"{service.url}/v1/jobs/{job_id}/report")
    assert [selector for selector in shown if page.locator(selector).count() == 0] == []
    assert page.locator("#gantt :is(.task, .late, .fixed)").count() == sum(
        len(task["runs"]) for task in result["tasks"]
    )
    assert page.locator("#gantt :is(.switch, .changeover)").count() == sum(len(m["events"]) for m in result["machines"])
    assert page.evaluate(TEXT_FAULTS) == []

    page.emulate_media(media="print")
    assert page.evaluate(TEXT_FAULTS) == []
    lists = page.locator(".dispatch")
    for at, machine in enumerate(
        each for each in result["machines"] if page.locator(f".dispatch h2:text('{each['id']}')").count()
    ):
        own = [
            task["id"]
            for task in sorted(result["tasks"], key=lambda task: task["start"])
            if task["machine"] == machine["id"]
        ]
        listed = lists.nth(at).locator("tr:not(.soft) td:nth-child(3)").all_inner_texts()
        assert sorted(set(listed)) == sorted(own) and listed[:1] == own[:1]
    with_lists = pages_of(page)
    page.evaluate("document.querySelectorAll('.dispatch').forEach(each => each.remove())")
    assert with_lists - pages_of(page) >= len({task["machine"] for task in result["tasks"]}) > 0


def pages_of(page):
    return len(re.findall(rb"/Type /Page\b", page.pdf(prefer_css_page_size=True)))


def test_the_report_of_an_infeasible_problem_gives_the_conflict(page, service):
    result = service.result(job_id := service.submit(cases("core")["over-the-limit"]["request"]))
    page.goto(f"{service.url}/v1/jobs/{job_id}/report")
    assert result["conflict"]["message"] in page.inner_text(".alert")


@pytest.fixture
def hostile_job(service):
    problem = example("running-example") | {"name": HOSTILE, "machines": [{"id": HOSTILE}]}
    problem["tasks"][0] |= {"id": HOSTILE, "machine": HOSTILE, "metadata": {"ü": -1}}
    service.result(job_id := service.submit(problem))
    return job_id


def test_users_text_stays_text_in_the_page(page, service, hostile_job):
    page.goto(f"{service.url}/v1/jobs/{hostile_job}/report")
    assert (page.text_content("h1"), page.locator("script").count()) == (HOSTILE, 0)


def test_users_text_stays_text_in_the_table_and_its_headers(service, hostile_job):
    reply = service.http.get(f"/v1/jobs/{hostile_job}/result.csv")
    assert reply.headers["content-disposition"] == f'attachment; filename="{hostile_job}.csv"'
    first, second, _ = csv.DictReader(reply.content.decode("utf-8-sig").splitlines(keepends=True))
    assert (first["id"], first["machine"], json.loads(first["metadata"])) == ("'" + HOSTILE, "'" + HOSTILE, {"ü": -1})
    assert list(second.values()) == ["t2", "1", "3", "", "0", "4.0", "", "", "", "", ANY]
