"""The search for the cheapest plan."""

import math
from collections.abc import Callable

from peakless.model.instance import Instance, Placements
from peakless.model.lines import has_lines
from peakless.model.uses import NO_INTS
from peakless.relaxation.core import Core
from peakless.search.budget import Budget
from peakless.search.incumbent import Incumbent
from peakless.search.planning.annealing import Annealing
from peakless.search.planning.any_plan import AnyPlan
from peakless.search.planning.ejection.strategy import Ejection
from peakless.search.planning.greedy import Greedy
from peakless.search.planning.negotiation.strategies import Negotiation, Renegotiation
from peakless.search.planning.neighbourhoods import Neighbourhoods
from peakless.search.planning.rework.annealing import Reworking
from peakless.search.planning.sequencing.strategy import Sequencing
from peakless.search.planning.whole_lp import WholeLp
from peakless.search.portfolio.scheduler import Account
from peakless.search.portfolio.threads import run_portfolio
from peakless.search.proving.cutting.deepening import Deepening
from peakless.search.proving.exact import CoreByCpSat, CoreByHighs, solve_core
from peakless.search.proving.feasibility import Refutation
from peakless.search.proving.pricing import Pricing
from peakless.search.proving.whole_lines import WholeLines, WholeSequences
from peakless.search.proving.whole_tasks import WholeTasks

ROSTER = (
    Pricing,
    WholeLp,
    Greedy,
    Ejection,
    Annealing,
    Sequencing,
    Reworking,
    Negotiation,
    Renegotiation,
    Neighbourhoods,
    Deepening,
    WholeTasks,
    WholeLines,
    WholeSequences,
    CoreByHighs,
    CoreByCpSat,
    Refutation,
    AnyPlan,
)


def find_cheapest(instance: Instance, incumbent: Incumbent, budget: Budget, tick: Callable[[], None]) -> list[Account]:
    if len(instance.twin) == 0 and has_lines(instance.lines):
        solve_core(instance, incumbent, Core(Placements(NO_INTS, NO_INTS), math.inf), "highs", budget)
        return []
    if len(instance.twin) == 0:
        incumbent.prove(incumbent.objective)
        return []
    return run_portfolio(ROSTER, instance, incumbent, budget, tick)
