"""A plant and the files that complete it, on the command line and over HTTP."""

import json
import subprocess

import pytest

from peakless.cli.loading import Sources, load_problem
from peakless.errors import PeaklessError
from tests.instances import SETTINGS
from tests.service import PEAKLESS, ROOT, environment

HERE = ROOT / "examples/planner"
FILES = {
    "tasks": HERE / "orders.xlsx",
    "prices": ROOT / "examples/prices.csv",
    "base-load": HERE / "meter.csv",
    "generation": HERE / "solar.json",
}


def loaded(files=None, reading=None, **more):
    return load_problem(Sources(HERE / "plant.json", FILES | (files or {}), reading or {}, **more), SETTINGS)


def test_the_files_complete_the_plant_and_its_machines_win():
    problem, factory = loaded()
    assert (problem.horizon.start.isoformat(), factory.grid.slots) == ("2026-06-08T22:00:00+00:00", 96)
    assert [(mode.duration // 60_000_000, mode.power) for mode in factory.tasks[0].modes] == [(90, 95), (120, 60)]
    assert (factory.site.base_load[0], factory.site.generation[0], factory.site.generation[52] > 50) == (14, 0, True)
    assert problem.tasks == loaded({"tasks": HERE / "orders.csv"})[0].tasks


def test_prices_join_the_plants_unit_and_options_find_their_file(tmp_path):
    (tmp_path / "p.csv").write_text("start,ct/kWh\n2026-06-09T06:00Z,9\n2026-06-09T07:00Z,8\n2026-06-09T08:00Z,7\n")
    (tmp_path / "g.csv").write_text("start,a,b\n2026-06-09T07:00Z,1,1000\n2026-06-09T08:00Z,1,2000\n")
    (tmp_path / "last.json").write_text(json.dumps({"tasks": [{"id": "4475/10", "start": "2026-06-09T07:00Z"}]}))
    reading = {"where": ["Order=4475"], "sheet": ["Orders"], "unit": ["generation:W"], "column": ["generation:b"]}
    files = {"prices": tmp_path / "p.csv", "generation": tmp_path / "g.csv"}
    problem, _ = loaded(files, reading, start="2026-06-09 09:00", previous=tmp_path / "last.json")
    assert (problem.tariff.prices.values, problem.site.generation.values) == ([80, 70], [1, 2])
    assert [task.id for task in problem.tasks] == ["4475/10", "4475/20"]
    assert (problem.previous.move_cost, len(problem.previous.tasks)) == (1, 1)


@pytest.mark.parametrize(
    ("table", "reading", "words"),
    [
        ("id,machine,duration\na,oven,1 h", {}, "Row 2 has no power. .* 'oven'"),
        ("id,machine,duration\na,Laser 1,1 h", {}, "'laser-1' and 'Laser 1' look like one"),
        ("id,machine,duration\na,press,1 h", {"where": ["status=open"]}, "no column 'status'"),
        ("id,machine,duration\na,press,1 h", {"zone": ["tasks:SE4"]}, "--zone is for the file of --prices"),
    ],
)
def test_a_fault_names_its_file_and_the_mend(tmp_path, table, reading, words):
    (tmp_path / "t.csv").write_text(table)
    with pytest.raises(PeaklessError, match=words):
        loaded({"tasks": tmp_path / "t.csv"}, reading)


@pytest.mark.parametrize(
    ("command", "content", "option", "word"),
    [
        ("tasks", "id;Arbeitsplatz;Dauer\na;Säge;1 h\nb;Fräse;1 h", ("where", "Arbeitsplatz=Säge"), "Säge"),
        (
            "load",
            "Zeit;Wärme [kW];Kälte [kW]\n2026-06-09T07:00Z;1;3\n2026-06-09T08:00Z;2;4",
            ("column", "Kälte"),
            "[3.0,4.0]",
        ),
    ],
)
def test_a_command_in_an_ascii_locale_answers_as_its_route_does(service, command, content, option, word):
    variables = environment() | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    data, arguments = content.encode("cp1252"), [command, "-", f"--{option[0]}", option[1]]
    done = subprocess.run([*PEAKLESS, *arguments], input=data, env=variables, capture_output=True, timeout=60)
    answer = service.http.post(f"/v1/{command}", content=data, params=[option]).json()
    assert (json.loads(done.stdout), word in done.stdout.decode()) == (answer, True)
    assert answer["read"] in done.stderr.decode()


def test_the_answers_of_the_routes_are_parts_of_a_problem(service):
    def read(route, name, **options):
        return service.http.post(route, content=FILES[name].read_bytes(), params=options).json()

    parts = read("/v1/tasks", "tasks", timezone="Europe/Berlin")
    plant = json.loads((HERE / "plant.json").read_text()) | {
        name: parts[name] for name in ("tasks", "precedences", "orders")
    }
    plant["horizon"] |= {"start": "2026-06-09T00:00", "end": "2026-06-10T00:00"}
    plant |= {"tariff": read("/v1/prices", "prices"), "site": {"base_load": read("/v1/load", "base-load")["load"]}}
    result = service.solve(plant | {"options": {"gap": 1}})
    assert (len(result["tasks"]), result["tasks"][3]["energy"]) == (15, 255)
