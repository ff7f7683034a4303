"""The manual's commands and examples, run as they stand."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import peakless
from peakless.search.goals.cheapest import ROSTER
from peakless.settings import Settings
from tests.service import ROOT, environment

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
# Blocks marked `console` start servers, containers or benchmarks, and are not run here.
SCRIPTS = {
    f"{page.stem}-{number}": block
    for page in PAGES
    for number, block in enumerate(re.findall(r"```(sh|python)\n(.*?)```", page.read_text(), re.DOTALL))
}
MODELLING = "\n".join(
    page.read_text() for page in PAGES if page.parent.name == "modelling" or page.stem in ("modelling", "replanning")
)
WORKED = re.findall(r"## ([^\n]*)\n(?:(?!\n## ).)*?```json\n(.*?)```\n\nGives `(.*?)`", MODELLING, re.DOTALL)


@pytest.mark.parametrize("name", SCRIPTS)
def test_a_command_block_runs(service, tmp_path, name):
    language, code = SCRIPTS[name]
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    (tmp_path / ".venv").symlink_to(sys.prefix)
    code = code.replace("http://127.0.0.1:8000", service.url)
    command = ["bash", "-euo", "pipefail", "-c", code] if language == "sh" else [sys.executable, "-c", code]
    variables = environment()
    variables["PATH"] = f"{Path(sys.executable).parent}:{variables['PATH']}"
    done = subprocess.run(command, cwd=tmp_path, env=variables, capture_output=True, text=True, timeout=120)
    assert (done.returncode, bool(done.stdout.strip()), '"errors"' in done.stdout) == (0, True, False), done
    written = re.findall(r"--(?:out|report) (\S+)", code)
    assert [name for name in written if (tmp_path / name).stat().st_size < 500] == []


@pytest.mark.parametrize(("title", "request_text", "claim"), WORKED, ids=[each[0] for each in WORKED])
def test_a_worked_request_gives_what_the_page_says(title, request_text, claim):
    result = peakless.solve(json.loads(request_text)).model_dump(mode="json")
    for path, expected in json.loads(claim).items():
        found = result
        for step in path.split("."):
            found = found[int(step) if step.isdigit() else step]
        assert found == expected, path


def test_every_request_on_the_modelling_pages_is_run():
    assert len(WORKED) == MODELLING.count("```json") > 15


def test_every_setting_is_documented_and_every_link_leads_somewhere():
    operations = (ROOT / "docs/operations.md").read_text()
    assert [name for name in Settings.model_fields if f"`PEAKLESS_{name.upper()}`" not in operations] == []
    links = [(page, link) for page in PAGES for link in re.findall(r"\]\(([^)#:]+)[)#]", page.read_text())]
    assert [link for page, link in links if not (page.parent / link).exists()] == []


def test_every_anchor_is_a_heading():
    def anchors(page):
        headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
        return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}

    links = [(page, *link) for page in PAGES for link in re.findall(r"\]\(([^)#:]*)#([^)]+)\)", page.read_text())]
    assert links
    assert [name for page, file, name in links if name not in anchors(page.parent / file if file else page)] == []


def test_every_strategy_is_described():
    architecture = (ROOT / "docs/architecture.md").read_text()
    assert [kind.name for kind in ROSTER if f"`{kind.name}`" not in architecture] == []
