import json
from datetime import date, datetime, time, timedelta

import pytest

from peakless.cli.loading import Sources, load_problem
from peakless.errors import PeaklessError
from peakless.formats.tasks.reader import read_tasks
from peakless.schema.files import TaskOptions
from tests.formats.files import BERLIN, as_bytes, lines, workbook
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
        sources = Sources(
            tmp_path / "tasks", {"prices": PRICES}, {"timezone": [timezone] * bool(timezone)}, power_limit=2_000
        )
        return load_problem(sources, SETTINGS)[0]

    return loaded


def test_rows_with_one_id_are_its_modes(load):
    problem = load(CLEAN)
    cut, coat = problem.tasks
    assert [(mode.machine, mode.duration.seconds, mode.power) for mode in cut.modes] == [
        ("laser-1", 5400, 95.5),
        ("laser-2", 7200, 60),
    ]
    assert (cut.latest_end.isoformat(), coat.modes[0].machine) == ("2026-06-09T14:00:00+02:00", None)
    assert (cut.order, cut.metadata) == ("4471", {"order": "4471"})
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
        ("2026-06-09 14:00", "2026-10-25 02:30", "the clocks change"),
        ("120,60,", "120,60,2026-06-09 15:00", "Row 3, latest_end: an earlier row"),
        ("120,60", "120,-60", "Row 3, power: .* greater than or equal to 0"),
        (",cut,\n", ",cutt,\n", "Row 4, after: Unknown task 'cutt'. Did you mean 'cut'"),
        ("laser-2", "Laser 1", "look like one"),
        ("cut,laser-2", ",laser-2", "Row 3 has no id"),
        ("duration", "takes", "needs the columns .* --map"),
        ("power [kW]", "draws", "Row 2 has no power"),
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


def read(content, **options):
    return read_tasks(as_bytes(content), TaskOptions(**options), SETTINGS)


def minutes(table):
    return {task.id: [mode.duration / timedelta(minutes=1) for mode in task.modes] for task in table.tasks}


def links(table):
    return [f"{arc.before}>{arc.after}" for arc in table.precedences]


@pytest.mark.parametrize(
    ("content", "options", "lengths", "arcs"),
    [
        (
            lines(
                "Order No.,Operation,Seq,Dauer [Std]",
                "A,weld,100,1",
                "A,saw,20,2",
                ",saw,20,3",
                "B,saw,20,4",
                "Total,,,10",
            ),
            {},
            {"A/100": [60], "A/20": [120, 180], "B/20": [240]},
            ["A/20>A/100"],
        ),
        (lines("id,step,duration [min]", "A,1,5", "A,2,6"), {}, {"A/1": [5], "A/2": [6]}, ["A/1>A/2"]),
        (lines("id,sequence,duration [min]", "a,1,5", "b,2,6"), {}, {"a": [5], "b": [6]}, []),
        (lines("id,order,op,duration [min]", "x,A,2,5", "y,A,1,6"), {}, {"x": [5], "y": [6]}, ["y>x"]),
        (
            lines("order,line,op,machine,duration [min]", "A,1,10,saw,5", "A,2,10,saw,6", "A,2,20,mill,7"),
            {},
            {"A/1/10": [5], "A/2/10": [6], "A/2/20": [7]},
            ["A/2/10>A/2/20"],
        ),
        (
            lines("job,op,duration [min],after", "A,1,5,", "A,2,5,", "B,1,5,A"),
            {},
            {"A/1": [5], "A/2": [5], "B/1": [5]},
            ["A/1>A/2", "A/2>B/1"],
        ),
        (lines("id,set-up time [min],run time [h]", "a,15,1", "b,,2"), {}, {"a": [75], "b": [120]}, []),
        (lines("id,Rüstzeit [min],Menge,Stückzeit [s]", "a,15,120,30"), {}, {"a": [75]}, []),
        (lines("id,duration [days of 8 h]", "a,1.5", "b,2 days?"), {}, {"a": [720], "b": [960]}, []),
        (
            lines("id,duration,after,status", "a,1 h,,done", "b,1 h,a,open", "c,1 h,b,new"),
            {"where": ["status=open", "status=new"]},
            {"b": [60], "c": [60]},
            ["b>c"],
        ),
        (
            {"jobs": [{"id": 1, "duration": "PT1H"}, {"id": 2, "duration": "2 h", "after": [1]}]},
            {},
            {"1": [60], "2": [120]},
            ["1>2"],
        ),
        (lines("id,quantity,Dauer (min pro Stück)", "a,10,6"), {}, {"a": [60]}, []),
        (lines("id;Menge;Stückzeit [min/1.000 Stk]", "a;10000;6"), {}, {"a": [60]}, []),
        (lines("id,quantity,Length (m),Run time (min/batch)", "a,10,1200,60"), {}, {"a": [60]}, []),
        (
            lines("task,job,duration [min],after", "cut,J,5,", "weld,J,6,cut"),
            {},
            {"cut": [5], "weld": [6]},
            ["cut>weld"],
        ),
        (
            lines("order,operation,step,duration [min]", "A,Tap M6,1.10,5", "A,Drill 8 mm,1.9,6"),
            {},
            {"A/1.10": [5], "A/1.9": [6]},
            ["A/1.9>A/1.10"],
        ),
    ],
    ids=range(16),
)
def test_ids_durations_and_links(content, options, lengths, arcs):
    assert (minutes(table := read(content, **options)), links(table)) == (lengths, arcs)


def test_a_day_with_no_time_ends_at_midnight_and_an_order_has_one_price():
    rows = [["a", "A", "1 h", date(2026, 6, 9), "yes", 50], ["b", "A", "1 h", datetime(2026, 6, 9), "no"]]
    table = read(workbook([["id", "order", "duration", "due", "pause", "skip cost"], *rows]), **BERLIN)
    assert [(task.due.isoformat(), task.pause) for task in table.tasks] == [
        ("2026-06-10T00:00:00+02:00", True),
        ("2026-06-09T00:00:00+02:00", False),
    ]
    assert [(order.id, order.skip_cost) for order in table.orders] == [("A", 50)]


def test_a_project_plans_lag_becomes_a_gap():
    table = read(lines("ID,Duration,Predecessors", "1,1 day,", "2,1 day,", '3,2 hrs,"1FS+2 hrs,2"'))
    assert [(arc.before, arc.min_gap) for arc in table.precedences] == [("1", timedelta(hours=2)), ("2", None)]
    assert "a day as 24 hours" in table.read


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        (lines("order,operation,duration", "A,saw,1 h", "A,weld,1 h"), {}, "'operation' has no numbers"),
        (lines("id,duration,after", "1,1 h,", "2,1 h,1SS"), {}, "no link from an end to a start"),
        (lines("id,time per piece [s]", "a,5"), {}, "needs a `quantity`"),
        (lines("id,duration,due", "a,1 h,2026-06-09"), {}, "Row 2, due: .* `timezone`"),
        (lines("id,duration,pause", "a,1 h,30 min"), {}, "neither yes nor no"),
        (lines("id,duration", "a,1 h"), {"map": ["power=Draws"]}, "no column 'Draws'"),
        (lines("id,duration", "a,1 h"), {"map": ["mashine=id"]}, "Did you mean 'machine'"),
        (lines("id,order,duration", "a,A,1 h", "a,B,1 h"), {}, "comes in several orders"),
    ],
    ids=range(8),
)
def test_what_a_table_leaves_open_is_refused(content, options, words):
    with pytest.raises(PeaklessError, match=words):
        read(content, **options)


@pytest.mark.parametrize(
    ("name", "encoding"), [("Vrtačka", "cp1250"), ("Цех1", "cp1251"), ("炉1", "cp932"), ("Fräse", "cp1252")]
)
def test_the_encoding_is_told_from_a_single_word(name, encoding):
    assert read(f"id,machine,duration\na,{name},1 h".encode(encoding)).machines[0].id == name
