"""The tests' comparison with brute force, on 20,000 further random problems. It needs a clone, for its `tests`."""

import multiprocessing
import signal
import traceback
from collections import Counter
from importlib import import_module
from itertools import count, cycle

from benchmarks.common import THREADS, table
from peakless.solving.warm_up import warm_up

_PROBLEMS, _FIRST_SEED, _BATCH = 20_000, 100_000, 1_000
# A few seeds have too many schedules to list. They are counted, and others take their place.
_PATIENCE_SECONDS = 2
_SIMPLE = "tests.random_problems", "tests.solving.test_against_brute_force"
_PLANTS = "tests.random_plants", "tests.solving.test_plants_against_brute_force"
# Each generator with its module, the module that judges it, and how many of every 41 problems it makes. With
# a prime, each gets seeds of every remainder, by which it chooses its style.
_KINDS = {
    "core_problem": (*_SIMPLE, 4),
    "floor_problem": (*_SIMPLE, 8),
    "peak_problem": (*_SIMPLE, 4),
    "plant_problem": (*_PLANTS, 12),
    "replan_problem": (*_PLANTS, 12),
    "changeover_problem": (*_PLANTS, 1),
}
_AGREES, _TOO_MANY, _WRONG = "Agree", "Too large to list", "Wrong"


def _give_up_listing(_: int, frame: object) -> None:
    """Never while the solver runs, since a solve that is slow must not go unjudged."""
    if not any("/solving/solver.py" in each.filename for each in traceback.extract_stack()):
        raise TimeoutError


def _judge(case: tuple[str, int]) -> tuple[str, str]:
    kind, seed = case
    makers, judge = map(import_module, _KINDS[kind][:2])
    problem = getattr(makers, kind)(seed)
    signal.signal(signal.SIGVTALRM, _give_up_listing)
    signal.setitimer(signal.ITIMER_VIRTUAL, _PATIENCE_SECONDS, _PATIENCE_SECONDS)
    try:
        judge.assert_matches_brute_force(problem)
    except TimeoutError:
        return kind, _TOO_MANY
    except Exception:
        print(f"{kind}({seed}): {traceback.format_exc(-1)}", flush=True)
        return kind, _WRONG
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
    return kind, _AGREES


def brute_force() -> None:
    kinds = [kind for kind, (*_, share) in _KINDS.items() for _ in range(share)]
    outcomes, cases = Counter[tuple[str, str]](), zip(cycle(kinds), count(_FIRST_SEED))
    with multiprocessing.get_context("forkserver").Pool(THREADS, warm_up) as pool:
        while left := _PROBLEMS - sum(number for (_, outcome), number in outcomes.items() if outcome != _TOO_MANY):
            outcomes.update(pool.imap_unordered(_judge, [next(cases) for _ in range(min(left, _BATCH))], 4))
            print(f"{outcomes.total():,} tried", flush=True)
    verdicts = _AGREES, _WRONG, _TOO_MANY
    table(
        "Against brute force",
        ["Kind", *verdicts],
        ([kind, *(outcomes[kind, each] for each in verdicts)] for kind in _KINDS),
    )
