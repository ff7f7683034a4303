"""Tiny problems that between them call every kernel. Those that share helpers stand together, to compile them once."""

import math

import numpy as np

from peakless.bounds.areas import most_overlaps
from peakless.bounds.element import cheapest_alone
from peakless.factory.reading.problem import read_problem
from peakless.filtering.fixpoint import narrowed
from peakless.model.compiling.compiler import compile_factory
from peakless.model.evaluation import cost_of
from peakless.model.instance import Instance, Plan
from peakless.relaxation.core import placements_at
from peakless.relaxation.direct import DirectModel
from peakless.relaxation.lagrangian import Lagrangian, Prices
from peakless.relaxation.slots.bound import SlotBound
from peakless.relaxation.slots.load import Load
from peakless.relaxation.slots.survey import survey
from peakless.relaxation.tours.bound import TourBound
from peakless.relaxation.tours.sequence_bound import SequenceBound
from peakless.schema.problem import Problem
from peakless.search.budget import Budget
from peakless.search.incumbent import cost_incumbent
from peakless.search.planning.ejection.run import Run
from peakless.search.planning.local.annealer import Annealer, Climate
from peakless.search.planning.local.board import empty_board
from peakless.search.planning.local.chance import new_dice
from peakless.search.planning.negotiation.negotiator import Manner, Negotiator
from peakless.search.planning.neighbourhoods import fitting_placements
from peakless.search.planning.rework.annealing import strict_reworker
from peakless.search.planning.sequencing.exchanges import anneal, new_exchanges
from peakless.search.proving.branching import BranchAndBound
from peakless.search.proving.cutting.below import SearchBelow, Workspace
from peakless.search.proving.cutting.rows import dense_rows
from peakless.settings import Settings

_PROBLEM = {"horizon": {"start": 0, "end": 2}, "tariff": {"prices": 1}, "tasks": [{"id": "a", "duration": 1}]}
_SWITCHED = {
    "machines": [{"id": "m", "start_up": {}, "changeovers": [{"cost": 1}]}],
    "tasks": [{"id": "a", "duration": 1, "machine": "m", "family": "f"}],
}


def _instance(**more: object) -> Instance:
    compiled = compile_factory(read_problem(Problem.model_validate(_PROBLEM | more), Settings.model_construct()))
    assert compiled is not None
    return compiled.instance


def _first_plan() -> Plan:
    return Plan(*np.zeros((2, 1), np.int64))


def _annealer() -> Annealer:
    instance = _instance()
    return Annealer(instance, Prices(0.0, instance.cost, instance.cost), new_dice(0, 0))


def first_plans() -> None:
    (annealer := _annealer()).build()
    cost_of(annealer.instance, annealer.plan)


def annealing() -> None:
    (annealer := _annealer()).start_from(_first_plan())
    annealer.improve(1, Climate(0.0, 0.0, 0.0))


def repairs() -> None:
    (annealer := _annealer()).repair(1)
    fitting_placements(annealer.instance, empty_board(annealer.instance), np.arange(1), annealer.instance.cost, 0.0)


def filters() -> None:
    narrowed(_instance())


def prices() -> None:
    lagrangian = Lagrangian(_instance())
    lagrangian.ascend(1)
    lagrangian.prices(lagrangian.offer(lagrangian.relaxation.lower))


def cutting() -> None:
    instance = _instance()
    model = DirectModel(instance, placements_at(instance, np.arange(1)))
    rows = dense_rows(model)
    assert rows is not None
    SearchBelow(model, rows, 1.0, 1.0, Workspace(instance)).advance(cost_incumbent(instance, 0), 0)


def negotiation() -> None:
    negotiator = Negotiator(_instance(), np.zeros(0), Manner(1.0), new_dice(0, 0))
    negotiator.start_from(_first_plan(), np.ones(1, bool))
    negotiator.run(1, Budget(math.inf))


def ejection() -> None:
    instance = _instance()
    Run(instance, Prices(0.0, instance.cost, instance.cost), _first_plan(), 1.0, new_dice(0, 0)).advance(0.0, 1.0)


def whole_tasks() -> None:
    instance = _instance()
    load = Load(np.ones((1, 2)), np.ones(2), np.zeros((2, 0)), np.zeros((2, 0)), np.zeros((2, 0), np.int64))
    SlotBound(instance, load, np.zeros(0), survey(instance, Lagrangian(instance).prices(), bool), 2.0).ascend(1, 2.0)


def reworking() -> None:
    reworker = strict_reworker(_instance(**_SWITCHED), None, new_dice(0, 0))
    reworker.place(np.arange(1), Budget(math.inf))
    reworker.improve(1, 0.0)


def lines() -> None:
    instance = _instance(**_SWITCHED)
    TourBound(instance, Lagrangian(instance).prices(), 2.0).ascend(1)
    SequenceBound(instance, Lagrangian(instance).prices(), 2.0).ascend(1)
    anneal(instance, new_exchanges(instance, _first_plan(), new_dice(0, 0)), 0.0, 1)


def studies() -> None:
    instance = _instance()
    BranchAndBound(instance, [], "static", 1).explore(1)
    cheapest_alone(instance)
    most_overlaps(instance, np.zeros(1), np.zeros(2), slice(0, 1), np.zeros(1))


FIRST = (prices, filters, first_plans, annealing)
"""What every solve needs."""
ALL = (*FIRST, repairs, ejection, cutting, negotiation, reworking, whole_tasks, lines, studies)
