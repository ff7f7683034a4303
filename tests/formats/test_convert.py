import json

import pytest

import peakless
from peakless.errors import UnreadableFile
from peakless.formats.projects import read_project
from tests.service import run_cli

SM = """\
**********
jobs (incl. supersource/sink ):  5
RESOURCES
  - renewable                 :  2   R
  - nonrenewable              :  0   N
**********
PRECEDENCE RELATIONS:
jobnr.    #modes  #successors   successors
   1        1          2           2   3
   2        1          1           4
   3        1          1           5
   4        1          1           5
   5        1          0
**********
REQUESTS/DURATIONS:
jobnr. mode duration  R 1  R 2
----------
  1      1     0       0    0
  2      1     3       2    0
  3      1     4       2    1
  4      1     2       0    5
  5      1     0       0    0
**********
RESOURCEAVAILABILITIES:
  R 1  R 2
    3    6
**********
"""
DZN = """\
% the same project
n_res = 2; rc = [3, 6];
n_tasks = 5;
d = [0, 3, 4, 2, 0];
rr = [| 0, 2, 2, 0, 0
      | 0, 0, 1, 5, 0 |];
suc = [2..3, {4}, { 5 }, {5}, {}];
"""


def test_both_formats_give_one_problem_with_the_right_makespan(tmp_path):
    (tmp_path / "project.sm").write_text(SM)
    problem = json.loads(run_cli("convert", tmp_path / "project.sm").stdout)
    assert problem == read_project(DZN.encode(), "project")
    assert problem["tasks"][2] == {"id": "3", "duration": 4, "uses": {"R1": 2, "R2": 1}}
    assert peakless.solve(problem).objective == 7


@pytest.mark.parametrize("text", [SM, DZN])
@pytest.mark.parametrize(("encoding", "newline"), [("utf-8-sig", "\r\n"), ("utf-16", "\n\n"), ("cp1252", "\r")])
def test_encodings_and_line_ends_change_nothing(text, encoding, newline):
    assert read_project(text.replace("\n", newline).encode(encoding), "p") == read_project(SM.encode(), "p")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("hello", "neither a PSPLIB"),
        (SM[: SM.index("RESOURCEAV")], "RESOURCE AVAILABILITIES is missing"),
        (SM.replace("   2        1 ", "   2        3 "), "Line 10 should be job 2 with one mode"),
        (SM.replace("2    1\n", "2\n"), "Line 20 has 4 numbers"),
        (SM.replace("     4  ", "     4.5  "), "Line 20 has '4.5'"),
        (SM.replace(":  0   N", ":  1   N"), "non-renewable"),
        (DZN.replace("{4}", "{9}"), "successor 9"),
        (DZN.replace("[3, 6]", "[3]"), "`rc` has 1 numbers"),
        (DZN.replace("suc", "next"), "`suc` is missing"),
    ],
)
def test_a_broken_file_is_named_with_its_place(text, words):
    with pytest.raises(UnreadableFile, match=words):
        read_project(text.encode(), "p")
