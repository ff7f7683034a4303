import json
from datetime import datetime, time, timedelta

import pytest

from peakless.cli.loading import Sources, load_problem
from peakless.errors import PeaklessError
from peakless.schema.prices import PriceOptions
from tests.formats.test_prices import workbook
from tests.instances import SETTINGS
from tests.service import ROOT, run_cli

PRICES = ROOT / "examples/prices.csv"
CLEAN = """id,machine,duration [min],power [kW],latest end,after,order
cut,laser-1,90,95.5,2026-06-09 14:00,,4471
cut,laser-2,120,60,,,
coat,,30,1700,,cut,
"""


@pytest.fixture
def load(tmp_path):
    def loaded(content, timezone="Europe/Berlin"):
        (tmp_path / "tasks").write_bytes(content if isinstance(content, bytes) else content.encode())
        sources = Sources(tmp_path / "tasks", PRICES, PriceOptions(timezone=timezone), 2_000, None, None)
        return load_problem(sources, SETTINGS)[0]

    return loaded


def test_rows_with_one_id_are_its_modes(load):
    problem = load(CLEAN)
    cut, coat = problem.tasks
    assert [(mode.machine, mode.duration.seconds, mode.power) for mode in cut.modes] == [
        ("laser-1", 5400, 95.5),
        ("laser-2", 7200, 60),
    ]
    assert (cut.latest_end, cut.metadata, coat.modes[0].machine) == (datetime(2026, 6, 9, 14), {"order": "4471"}, None)
    assert ([(arc.before, arc.after) for arc in problem.precedences], problem.site.power_limit) == (
        [("cut", "coat")],
        2_000,
    )


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.replace(" [min]", "").replace(" [kW]", "").replace("order\n", "order\n,,min,kW\n"),
        "Week 24\n\nTask;Machine;Duration (h);Power in MW;Deadline;Predecessors;order\n"
        "cut;laser-1;1,5;0,0955;09.06.2026 14:00;;4471\n"
        ";;;\ncut;laser-2;2;0,06\ncoat;;0,5;1,7;;cut\n".encode("utf-16"),
        CLEAN.replace(" [min]", "")
        .replace(",90,", ",1h 30min,")
        .replace(",120,", ",2:00,")
        .replace(",30,1700", ",PT30M,1700 kW"),
        workbook(
            [
                ["id", "machine", "duration", "power", "latest_end", "after", "order"],
                ["cut", "laser-1", time(1, 30), 95.5, datetime(2026, 6, 9, 14), None, 4471],
                ["cut", "laser-2", timedelta(hours=2), 60],
                ["coat", None, "30 min", 1700, None, "cut"],
            ]
        ),
    ],
    ids=["units-row", "german", "spelt-out", "workbook"],
)
def test_other_ways_of_saving_give_the_clean_tables_problem(load, content):
    assert load(content) == load(CLEAN)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (" [min]", "", r"Row 2, duration: 90 has no unit. Put it in the header"),
        ("latest end", "latest ned", "Did you mean `latest_end`"),
        ("2026-06-09 14:00", "09/06/2026 14:00", "Row 2, latest_end: .* --date-order"),
        ("2026-06-09 14:00", "2026-06-09", "start or the end of that day"),
        ("120,60,", "120,60,2026-06-09 15:00", "Row 3, latest_end: an earlier row"),
        ("120,60", "120,-60", "Row 3, power: .* greater than or equal to 0"),
        (",cut,\n", ",cutt,\n", "Row 4, after: Unknown task 'cutt'. Did you mean 'cut'"),
        ("laser-2", "Laser 1", "look like one"),
        ("cut,laser-2", ",laser-2", "Row 3 has no id"),
        ("id,", "what,", "needs the columns `id`, `duration` and `power`"),
        ("power [kW]", "Leistung", "needs the columns"),
        ("coat,,30", "Total,,240", "Row 4 looks like a sum"),
    ],
)
def test_a_fault_is_named_by_its_row(load, old, new, words):
    with pytest.raises(PeaklessError, match=words):
        load(CLEAN.replace(old, new))


def test_local_times_need_a_zone(load):
    with pytest.raises(PeaklessError, match=r"Row 2, latest_end: .* set --timezone"):
        load(CLEAN, timezone=None)


def test_the_command_plans_a_table_under_its_limit(tmp_path):
    options = ["--prices", PRICES, "--power-limit", 350, "--timezone", "Europe/Berlin", "--time-limit", 2]
    result = json.loads(
        run_cli("solve", ROOT / "examples/tasks.csv", *options, "--json", "--report", tmp_path / "r.html").stdout
    )
    assert 320 <= max(slot["load"] for slot in result["profile"]) <= 350
    assert f"{result['cost']['total']:,.2f} EUR" in (tmp_path / "r.html").read_text()
