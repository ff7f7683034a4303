"""Builds, negotiates and anneals plans of any instance, all by one kind of move under the negotiation's terms."""

import math
from typing import NamedTuple

import numpy as np

from peakless.arrays import Floats, Ints
from peakless.jit.kernels import helper, kernel
from peakless.model.evaluation import cost_of
from peakless.model.instance import ALLOWED_BELOW, NO_MODE, Instance, Plan
from peakless.search.budget import Budget, Pace
from peakless.search.planning.local.chance import Dice, below, uniform
from peakless.search.planning.negotiation.blocks import LARGEST_BLOCK, gather
from peakless.search.planning.negotiation.negotiator import FAR_SHARE, SMALL_BLOCK, Manner, Negotiator
from peakless.search.planning.negotiation.terms import Update, update_capacities, update_peaks
from peakless.search.planning.rework.blocks import kick, scatter, shift
from peakless.search.planning.rework.moves import Bench, Limits, rework
from peakless.search.planning.rework.placing import put
from peakless.search.planning.rework.tracks import end_move, new_tracks, settle

_KICKS, _SHIFTS, _SCATTERS = 0.5, 0.25, 0.1
# Under strict terms a clash costs this many times as much as a task can.
_STRICTNESS = 1e4
_AT, _LAST_BLOCK = range(2)
# A call that ends early misleads the pace.
_MOST_MOVES_A_CALL = 500


class _Mood(NamedTuple):
    whole_share: float
    temperature: float = 0.0
    is_wild: bool = False
    """Whether moves take tasks that are not linked, and go on past a sweep with no clash."""
    hopeless: float = ALLOWED_BELOW


class Reworker(Negotiator):
    def __init__(
        self, instance: Instance, multipliers: Floats, manner: Manner, dice: Dice, appeal: Floats | None = None
    ) -> None:
        super().__init__(instance, multipliers, manner, dice)
        rows, count = self._talks.terms.capacities, len(instance.twin)
        # These prices pay for a line to be on, which a move reckons by itself.
        rows.anchor[instance.lines.switches.row] = rows.price[instance.lines.switches.row] = 0
        self._own = (
            new_tracks(instance),
            Plan(np.full(count, NO_MODE), np.zeros(count, np.int64)),
            instance.cost if appeal is None else appeal,
            *(np.zeros(size, np.int64) for size in (LARGEST_BLOCK, count, 2)),
        )
        self._hopeless, self._moves_pace = ALLOWED_BELOW, Pace(first=4)
        self._lay_out(self._talks.block.plan, np.zeros(0, np.int64))

    @property
    def _bench(self) -> Bench:
        return Bench(self._talks, *self._own)  # type: ignore[arg-type]

    @property
    def plan(self) -> Plan:
        """As it stands, valid or not."""
        return Plan(*(each.copy() for each in self._talks.block.plan))  # type: ignore[arg-type]

    @property
    def best_plan(self) -> Plan | None:
        return self._talks.best if self.best_cost < ALLOWED_BELOW else None

    def be_strict(self, dearest_task: float) -> None:
        """From here on capacity has no price, and a clash outweighs all else."""
        rows, self._hopeless = self._talks.terms.capacities, 0.25 * _STRICTNESS * dearest_task
        rows.anchor[:] = rows.price[:] = 0
        smallest = np.maximum(np.minimum(rows.typical, _smallest_amounts(self._instance)), 1e-3 * rows.typical)
        rows.weight[:] = (_STRICTNESS * dearest_task / smallest**2)[:, None]
        self._lay_out(self._talks.block.plan, np.zeros(0, np.int64))

    def confine(self, seeds: Ints) -> None:
        """Moves begin with these tasks alone."""
        self._talks = self._talks._replace(tasks=seeds)

    def place(self, order: Ints, budget: Budget, together: int = 1) -> None:
        """Gives each task in turn its best place among the others, with up to so many linked ones `together`."""
        pace, done = Pace(first=16), 0
        while done < len(order) and budget.lasts():
            done += pace.run(lambda count: _place(self._instance, self._bench, order[done : done + count], together))  # noqa: B023
        self.keep_if_best()

    def improve(self, moves: int, temperature: float, peak_rise: float = 1.0) -> None:
        """Under strict terms. `peak_rise` is for each sweep."""
        update = Update(0.0, 0.0, 0.0, 1.0, 1.0, self._stretch, peak_rise)
        hopeless = self._hopeless if self.best_cost < ALLOWED_BELOW else ALLOWED_BELOW
        _work(self._instance, self._bench, update, _Mood(0.1, temperature, True, hopeless), moves, moves)
        self.keep_if_best()

    def keep_if_best(self) -> None:
        if (cost := cost_of(self._instance, self._talks.block.plan)) < min(self.best_cost, ALLOWED_BELOW):
            self._talks = self._talks._replace(best=self.plan, best_cost=np.array([cost]))

    def _lay_out(self, plan: Plan, tasks: Ints) -> None:
        _lay_out(self._instance, self._bench, plan, tasks)

    def _sweep(self, update: Update, whole_share: float, count: int, budget: Budget) -> None:
        def work(moves: int) -> None:
            nonlocal count
            sweeps, is_clear = _work(self._instance, self._bench, update, _Mood(whole_share), count, moves)
            count -= sweeps
            if is_clear:
                self.keep_if_best()

        while count and budget.lasts():
            self._moves_pace.run(work, _MOST_MOVES_A_CALL)


def _smallest_amounts(instance: Instance) -> Floats:
    smallest = np.full(len(instance.capacity), np.inf)
    for uses in (instance.uses, instance.lines.chores.uses):
        np.minimum.at(smallest, uses.resource, uses.amount)
    np.minimum.at(smallest, instance.parts.row, instance.parts.amount)
    return smallest


@helper
def _settle_all(instance: Instance, bench: Bench) -> None:
    talks = bench.talks
    for line in range(len(talks.block.plan.on)):
        settle(instance, talks.terms, bench.tracks, talks.block.plan, line)
    end_move(instance, talks.terms, bench.tracks, talks.block.plan, False)


@kernel
def _lay_out(instance: Instance, bench: Bench, plan: Plan, tasks: Ints) -> None:
    for task in tasks:
        mode, start = plan.mode[task], plan.start[task]
        if mode != NO_MODE and instance.windows.first[mode] <= start <= instance.windows.last[mode]:
            put(instance, bench.talks, bench.tracks, task, mode, start, False)
    _settle_all(instance, bench)


@kernel
def _place(instance: Instance, bench: Bench, order: Ints, together: int) -> None:
    for task in order:
        size = gather(instance, bench.talks.block, bench.talks.dice, task, 0, together)
        rework(instance, bench, size, Limits(instance.capacity.shape[1], 0.0, ALLOWED_BELOW))


@helper
def _move(instance: Instance, bench: Bench, mood: _Mood, seed: int) -> None:
    talks, dice = bench.talks, bench.talks.dice
    kind = uniform(dice) if mood.is_wild and talks.block.plan.mode[seed] != NO_MODE else 1.0
    if kind < _KICKS:
        size = kick(instance, bench, seed)
    elif kind < _KICKS + _SHIFTS:
        size = shift(instance, bench, seed)
    elif kind < _KICKS + _SHIFTS + _SCATTERS:
        size = scatter(instance, bench, seed)
    else:
        most = LARGEST_BLOCK if uniform(dice) < mood.whole_share else 1 + below(dice, SMALL_BLOCK)
        size = gather(instance, talks.block, dice, seed, 0, most)
    radius = instance.capacity.shape[1] if uniform(dice) < FAR_SHARE else talks.radius
    rework(instance, bench, size, Limits(radius, -mood.temperature * math.log(1.0 - uniform(dice)), mood.hopeless))


@kernel
def _work(instance: Instance, bench: Bench, update: Update, mood: _Mood, sweeps: int, moves: int) -> tuple[int, bool]:
    """Goes on with the sweep. Returns how many it has ended, and whether it stopped at one with no clash."""
    talks, tasks, cursor, ended = bench.talks, bench.talks.tasks, bench.cursor, 0
    while moves and ended < sweeps:
        if cursor[_AT] < len(tasks):
            at = cursor[_AT]
            other = at + below(talks.dice, len(tasks) - at)
            tasks[at], tasks[other], cursor[_AT] = tasks[other], tasks[at], at + 1
            if mood.is_wild or talks.block.last_in[tasks[at]] <= cursor[_LAST_BLOCK]:
                _move(instance, bench, mood, tasks[at])
                moves -= 1
            continue
        cursor[_AT], cursor[_LAST_BLOCK], ended = 0, talks.block.number[0], ended + 1
        clashes = 1 if mood.is_wild else update_capacities(talks.terms.capacities, update)
        update_peaks(instance, talks.terms.peaks, update)
        if bench.tracks.is_coupled:
            _settle_all(instance, bench)
        if clashes == 0 and bench.tracks.faults[0] == 0:
            return ended, True
    return ended, False
