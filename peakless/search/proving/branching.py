"""A depth-first branch-and-bound on the makespan that knows nothing but the filters, and counts its nodes."""

from collections.abc import Iterable
from typing import Literal, NamedTuple, get_args

import numpy as np

from peakless.arrays import Ints
from peakless.filtering.fixpoint import Filters, filters_for, propagate
from peakless.filtering.precedence import FAR
from peakless.jit.kernels import helper, kernel
from peakless.jit.reference import by_reference
from peakless.model.instance import NO_MODE, Instance, Plan, Windows, links_of
from peakless.schema.problem import FilterName
from peakless.search.budget import Budget, Pace

Branching = Literal["static", "dynamic", "set_times"]

_STATIC, _DYNAMIC, _SET_TIMES = range(3)
_DEPTH, _NODES, _DEADLINE, _PLANS = range(4)
_SOLVED, _DEAD_END = -1, -2


@by_reference
class _Tree(NamedTuple):
    windows: Windows
    postponed_at: Ints
    """By mode: SetTimes will not choose it while its first start is still this."""
    open_nodes: Ints
    """A stack of the branches not yet taken, each as the three arrays above."""
    state: Ints
    best: Plan


class BranchAndBound:
    """Modes are chosen first. Then `static` fixes the first open task at its earliest start; `dynamic` halves the
    window that is smallest for its number of constraints; `set_times` starts the earliest task or postpones it.
    """

    def __init__(self, instance: Instance, filters: Iterable[FilterName], branching: Branching, deadline: int) -> None:
        """It looks for plans that end by `deadline`, in ticks, and then for shorter ones."""
        slots, count, modes = instance.capacity.shape[1], len(instance.twin), len(instance.modes.task)
        # Postponing assumes that no task gains by starting later, which a maximum gap breaks.
        if branching == "set_times" and (instance.arcs.max_gap < slots * instance.slot).any():
            branching = "dynamic"
        self._instance, self._rule = instance, get_args(Branching).index(branching)
        # The timetable is what makes a node with one start for each task a valid plan.
        self._filters = filters_for(instance, ["timetable", *filters])
        depth = 2 + count * (1 + (slots.bit_length() + 1 if branching == "dynamic" else 1))
        open_nodes = np.zeros((depth, 3, modes), np.int64)
        open_nodes[0] = *instance.windows, np.full(modes, -1)
        first, last, postponed_at = np.zeros((3, modes), np.int64)
        best = Plan(np.full(count, NO_MODE), np.zeros(count, np.int64))
        self._tree = _Tree(Windows(first, last), postponed_at, open_nodes, np.array([1, 0, deadline, 0]), best)

    @property
    def nodes(self) -> int:
        return int(self._tree.state[_NODES])

    @property
    def is_exhausted(self) -> bool:
        """If so, there is no plan shorter than `plan`, or with no plan, none that meets the deadline."""
        return bool(self._tree.state[_DEPTH] == 0)

    @property
    def plan(self) -> Plan | None:
        best = self._tree.best
        return Plan(best.mode.copy(), best.start.copy()) if self._tree.state[_PLANS] else None

    def run(self, budget: Budget, most_nodes: int = 2**62, *, until_first_plan: bool = False) -> None:
        pace = Pace()
        while budget.lasts() and not self.is_exhausted and self.nodes < most_nodes:
            if until_first_plan and self._tree.state[_PLANS]:
                return
            pace.run(self.explore, most_nodes - self.nodes)

    def explore(self, nodes: int) -> None:
        _explore(self._instance, self._filters, self._tree, self._rule, nodes)


@helper
def _push(tree: _Tree) -> None:
    saved = tree.open_nodes[tree.state[_DEPTH]]
    for mode in range(len(tree.postponed_at)):
        saved[0, mode], saved[1, mode] = tree.windows.first[mode], tree.windows.last[mode]
        saved[2, mode] = tree.postponed_at[mode]
    tree.state[_DEPTH] += 1


@helper
def _pop(instance: Instance, tree: _Tree) -> None:
    tree.state[_DEPTH] -= 1
    saved = tree.open_nodes[tree.state[_DEPTH]]
    for mode in range(len(tree.postponed_at)):
        latest = (tree.state[_DEADLINE] - instance.modes.duration[mode]) // instance.slot
        tree.windows.first[mode], tree.windows.last[mode] = saved[0, mode], min(saved[1, mode], latest)
        tree.postponed_at[mode] = saved[2, mode]


@helper
def _branch_on_mode(instance: Instance, tree: _Tree) -> bool:
    """On the mode that can end first, of the first task that has a choice. False if none has."""
    modes, first, last = instance.modes, tree.windows.first, tree.windows.last
    for task in range(len(instance.twin)):
        alive, chosen = 0, NO_MODE
        for mode in range(modes.of_task[task], modes.of_task[task + 1]):
            if first[mode] <= last[mode]:
                alive += 1
                if alive == 1 or first[mode] + modes.span[mode] < first[chosen] + modes.span[chosen]:
                    chosen = mode
        if alive > 1:
            kept, last[chosen] = last[chosen], -1
            _push(tree)
            for mode in range(modes.of_task[task], modes.of_task[task + 1]):
                last[mode] = kept if mode == chosen else -1
            _push(tree)
            return True
    return False


@helper
def _choose_window(instance: Instance, tree: _Tree, rule: int) -> int:
    arcs, first, last = instance.arcs, tree.windows.first, tree.windows.last
    chosen, least, stuck_by = _SOLVED, 0.0, FAR
    for mode in range(len(first)):
        if first[mode] >= last[mode]:
            continue
        if rule == _STATIC:
            return mode
        if tree.postponed_at[mode] == first[mode]:
            stuck_by = min(stuck_by, last[mode])
            continue
        key, task = float(first[mode]), instance.modes.task[mode]
        if rule == _DYNAMIC:
            degree = 1 + instance.uses.of_mode[mode + 1] - instance.uses.of_mode[mode]
            degree += links_of(arcs, task)
            key = (last[mode] - first[mode] + 1) / degree
        if chosen == _SOLVED or key < least or (key == least and last[mode] < last[chosen]):
            chosen, least = mode, key
    # A postponed task that nothing left can push would have been as well off where it was.
    return _DEAD_END if stuck_by < (FAR if chosen == _SOLVED else first[chosen]) else chosen


@helper
def _branch_on_start(tree: _Tree, mode: int, rule: int) -> None:
    first, last, was_postponed_at = tree.windows.first[mode], tree.windows.last[mode], tree.postponed_at[mode]
    middle = (first + last) // 2 if rule == _DYNAMIC else first
    if rule == _SET_TIMES:
        tree.postponed_at[mode] = first
    else:
        tree.windows.first[mode] = middle + 1
    _push(tree)
    tree.windows.first[mode], tree.windows.last[mode], tree.postponed_at[mode] = first, middle, was_postponed_at
    _push(tree)


@helper
def _keep_plan(instance: Instance, tree: _Tree) -> None:
    makespan = 0
    for mode in range(len(tree.postponed_at)):
        task, start = instance.modes.task[mode], tree.windows.first[mode]
        if start == tree.windows.last[mode]:
            tree.best.mode[task], tree.best.start[task] = mode, start
            makespan = max(makespan, start * instance.slot + instance.modes.duration[mode])
    tree.state[_DEADLINE] = makespan - 1
    tree.state[_PLANS] += 1


@kernel
def _explore(instance: Instance, filters: Filters, tree: _Tree, rule: int, nodes: int) -> None:
    for _ in range(nodes):
        if tree.state[_DEPTH] == 0:
            return
        _pop(instance, tree)
        tree.state[_NODES] += 1
        if not propagate(instance, tree.windows, filters) or _branch_on_mode(instance, tree):
            continue
        mode = _choose_window(instance, tree, rule)
        if mode == _SOLVED:
            _keep_plan(instance, tree)
        elif mode != _DEAD_END:
            _branch_on_start(tree, mode, rule)
