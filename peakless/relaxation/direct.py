"""The direct model: a variable for each placement, and a row for each resource and slot.

Simonis and Hadzic, A Resource Cost Aware Cumulative, section 5, and A Family of Resource Constraints for
Energy Cost Aware Scheduling. Relaxed it is their DLP; with whole numbers, their DMIP. Twins share their
variables, which then count them.
"""

import numpy as np

from peakless.arrays import Flags, Floats, Ints
from peakless.model.evaluation import idle_interval_means
from peakless.model.instance import NO_MODE, Instance, Placements, Plan, is_linear
from peakless.model.uses import NO_INTS, lasting_rows
from peakless.relaxation.direct_lines import LineColumns
from peakless.relaxation.entries import Stretches, joined, of_capacities, of_meters
from peakless.relaxation.program import Entries, Program, ProgramBuilder

_LARGEST_WHOLE_AMOUNT = 1e4


class DirectModel:
    """Chooses among `placements`, which are the program's first columns, for every task not in `held`.

    Of a set of twins, only the first has placements. They must agree with the precedences to held tasks. No task
    that changes over may be held. In the slots that `stays` marks, the paths are those of `held`.
    """

    def __init__(
        self,
        instance: Instance,
        placements: Placements,
        held: Plan | None = None,
        stays: Flags | None = None,
    ) -> None:
        self.instance, self.placements = instance, placements
        count = len(instance.twin)
        self._held = held or Plan(np.full(count, NO_MODE), np.zeros(count, np.int64))
        self._is_free = self._held.mode == NO_MODE
        self._copies = np.bincount(instance.twin[self._is_free], minlength=count)
        standing = Placements(self._held.mode[~self._is_free], self._held.start[~self._is_free])

        self._builder = builder = ProgramBuilder()
        builder.offset = instance.constant + float(self.costs(standing).sum())
        builder.columns(self.costs(placements), self.most(placements), integer=True)
        self._task_row = builder.rows(self._copies, self._copies)
        self.lines = lines = LineColumns(instance, placements, builder)
        self._add_capacities(standing, joined(of_capacities(instance, placements), *lines.uses))
        self._meter_row = self._interval_row = NO_INTS
        self._hinge_row = np.full(instance.meters.kink.shape, -1)
        builder.put(self._task_row[instance.modes.task[placements.mode]], np.arange(len(placements.mode)), 1)
        if not is_linear(instance):
            self._add_meters(standing)
            for draws in (of_meters(instance, placements), *(each.spelt_out() for each in lines.draws)):
                builder.put(*self._metered(draws))
        self._add_precedences()
        self.program, self._kept_on = builder.program(), np.zeros(lines.on.shape, bool)
        if stays is not None and lines.on.size:
            self.program, self._kept_on = (
                self.program.with_fixed(*lines.kept(self._held.on, stays)),
                self._held.on & stays,
            )

    def costs(self, placements: Placements) -> Floats:
        return self.instance.cost.take(self.instance.modes.base[placements.mode] + placements.start)

    def most(self, placements: Placements) -> Ints:
        return self._copies[self.instance.modes.task[placements.mode]]

    def entries(self, placements: Placements) -> Entries:
        """Their columns, numbered from 0, in all but the precedence rows. For a plain instance."""
        tasks = self.instance.modes.task[placements.mode]
        uses = of_capacities(self.instance, placements).spelt_out()
        draws = self._metered(of_meters(self.instance, placements))
        return Entries(
            np.concatenate([self._task_row[tasks], self._capacity_row[uses.row], draws.row]),
            np.concatenate([np.arange(len(tasks)), uses.column, draws.column]),
            np.concatenate([np.ones(len(tasks)), uses.value, draws.value]),
        )

    def _metered(self, draws: Entries) -> Entries:
        metered = self._meter_row[draws.row] >= 0
        return Entries(self._meter_row[draws.row[metered]], draws.column[metered], draws.value[metered])

    def trimmed(self) -> Program:
        """The program without the rows that hold whatever is chosen."""
        program = self.program
        row, column, value = program.entries
        at_upper = value * np.where(value == 0, 0, program.upper[column])
        most = np.bincount(row, np.maximum(at_upper, 0), len(program.row_upper))
        least = np.bincount(row, np.minimum(at_upper, 0), len(program.row_upper))
        return program.with_rows((most > program.row_upper) | (least < program.row_lower))

    def with_occupancy(self, counts: Floats | None) -> tuple[Program, Floats | None]:
        """The trimmed program, with a column for whether a task runs in a slot; and `counts`, extended to match.

        Each capacity row is then a short knapsack, from which CP-SAT learns far more. For linear instances.
        """
        program, own = self.trimmed(), len(self.placements.mode)
        row, column, value = program.entries
        moves = np.isinf(program.row_lower[row]) & (np.bincount(row, value > 1)[row] > 0)
        task = self.instance.modes.task[self.placements.mode[column[moves]]]
        keys = np.column_stack([row[moves], task, value[moves].astype(np.int64)])
        groups, group = np.unique(keys, axis=0, return_inverse=True)
        builder = ProgramBuilder()
        builder.offset = program.offset
        builder.columns(program.cost, program.upper, integer=True)
        builder.rows(program.row_lower, program.row_upper)
        builder.put(row[~moves], column[~moves], value[~moves])
        runs_there = builder.columns(0.0, self._copies[groups[:, 1]], integer=True)
        sums = builder.rows(np.zeros(len(groups)), 0)
        builder.put(sums, runs_there, -1)
        builder.put(sums[group], column[moves], 1)
        builder.put(groups[:, 0], runs_there, groups[:, 2])
        if counts is not None and len(program.cost) == own:
            counts = np.concatenate([counts, np.bincount(group, counts[column[moves]], len(groups))])
        return builder.program(), counts

    def multipliers(self, duals: Floats) -> Floats:
        """The untrimmed program's row duals, laid out for the Lagrangian relaxation."""
        hinges = np.where(self._hinge_row >= 0, duals[self._hinge_row], 0)
        capacities = np.where(self._capacity_row >= 0, duals[self._capacity_row], 0)
        tightest, rows, follows = self._levels
        capacities[tightest] = duals[rows] - np.append(duals[rows[1:]] * follows[1:], 0)[: len(rows)]
        return -np.concatenate([capacities, hinges.ravel(), duals[self._interval_row]])

    def plan_of(self, values: Floats) -> Plan | None:
        """None if the values do not place each free task once."""
        modes = self.instance.modes
        chosen = np.repeat(
            np.arange(len(self.placements.mode)), np.rint(values[: len(self.placements.mode)]).astype(int)
        )
        chosen = chosen[np.argsort(modes.task[self.placements.mode[chosen]], kind="stable")]
        free = np.flatnonzero(self._is_free)
        free = free[np.argsort(self.instance.twin[free], kind="stable")]
        firsts = modes.task[self.placements.mode[chosen]]
        if not np.array_equal(firsts, self.instance.twin[free]):
            return None
        plan = Plan(self._held.mode.copy(), self._held.start.copy(), self._kept_on | (values[self.lines.on] > 0.5))
        plan.mode[free] = self.placements.mode[chosen] - modes.of_task[firsts] + modes.of_task[free]
        plan.start[free] = self.placements.start[chosen]
        return plan

    def counts_of(self, plan: Plan) -> Floats | None:
        """The first columns: how often the plan uses each placement, and its paths. None if it uses another."""
        base = self.instance.modes.base
        own = base[self.placements.mode] + self.placements.start
        used = placements_of(self.instance, plan)
        wanted = (base[used.mode] + used.start)[self._is_free]
        if not np.isin(wanted, own).all():
            return None
        order = np.argsort(own)
        counts = np.bincount(order[np.searchsorted(own[order], wanted)], minlength=len(own))
        return np.concatenate([counts, plan.on.ravel() & ~self._kept_on.ravel()], dtype=float)

    def _add_capacities(self, standing: Placements, uses: Stretches) -> None:
        instance, builder, slots = self.instance, self._builder, self.instance.capacity.shape[1]
        held = of_capacities(instance, standing)
        taken = np.zeros(instance.capacity.size + 1, np.int64)
        np.add.at(taken, np.append(held.first, held.end), np.append(held.value, -held.value).astype(np.int64))
        free = instance.capacity - np.cumsum(taken)[:-1].reshape(instance.capacity.shape)
        free[instance.lines.switches.row] -= 1
        lasts = lasting_rows(instance.parts, len(free))
        self._capacity_row = np.full(free.size, -1)
        self._capacity_row[np.repeat(~lasts, slots)] = builder.rows(-np.inf, free[~lasts])
        self._levels = NO_INTS, NO_INTS, NO_INTS > 0
        if lasts.any():
            uses = uses.where(uses.first < uses.end)
            is_level = lasts[uses.first // slots]
            self._add_levels(uses.where(is_level), free, lasts)
            uses = uses.where(~is_level)
        row, column, value = uses.spelt_out()
        builder.put(self._capacity_row[row], column, value)

    def _add_levels(self, uses: Stretches, free: Ints, lasts: Flags) -> None:
        """Where amounts last, a column holds their sum from each change to the next: two entries for any length."""
        builder, slots = self._builder, free.shape[1]
        ends = uses.end % slots > 0
        cells = np.unique(np.concatenate([np.flatnonzero(lasts) * slots, uses.first, uses.end[ends]]))
        limits = np.where(lasts[:, None], free, free.max() + 1).ravel()[cells[0] :]
        by_level = np.lexsort((limits, np.repeat(cells, np.diff(cells, append=free.size))))
        tightest = by_level[cells - cells[0]]
        room = limits[tightest]
        # Levels count in the largest amount, since HiGHS scales rows by their entries.
        scale = np.ones(len(free))
        np.maximum.at(scale, uses.first // slots, uses.value)
        scale = np.where(scale > _LARGEST_WHOLE_AMOUNT, scale, 1)[cells // slots]
        levels, rows = builder.columns(0.0, room / scale), builder.rows(np.zeros(len(cells)), 0)
        follows = cells % slots > 0
        self._levels = cells[0] + tightest, rows, follows
        builder.put(rows, levels, -scale)
        builder.put(rows[follows], levels[follows] - 1, scale[follows])
        changed = rows[np.searchsorted(cells, np.append(uses.first, uses.end[ends]))]
        changes = Entries(changed, np.append(uses.column, uses.column[ends]), np.append(uses.value, -uses.value[ends]))
        builder.put(*changes.summed())

    def _add_meters(self, standing: Placements) -> None:
        meters, demand, builder = self.instance.meters, self.instance.demand, self._builder
        drawn = of_meters(self.instance, standing)
        held_load = np.bincount(drawn.row, drawn.value, meters.reach.size).reshape(meters.reach.shape)
        matters = (meters.kink != 0).any(axis=2)
        matters[:1] |= (demand.interval_at >= 0).any(axis=0)
        load, meter_row = np.full((2, *matters.shape), -1)
        # A real load lies a hair under the reach. With a bound that close, HiGHS' presolve cuts off valid plans.
        roomy = meters.reach * 1.01
        load[matters] = builder.columns(0.0, roomy[matters])
        meter_row[matters] = builder.rows(-held_load[matters], -held_load[matters])
        builder.put(meter_row[matters], load[matters], -1)
        self._meter_row = meter_row.ravel()

        meter, slot, hinge = np.nonzero(meters.kink > 0)
        knot, kink = meters.knot[meter, slot, hinge], meters.kink[meter, slot, hinge]
        self._hinge_row[meter, slot, hinge] = self._add_rising(load[meter, slot], knot, kink)[1]

        # A falling price would take all that it is allowed, so a switch must say whether its knot is passed.
        meter, slot, hinge = np.nonzero(meters.kink < 0)
        knot, kink = meters.knot[meter, slot, hinge], meters.kink[meter, slot, hinge]
        beyond = builder.columns(kink, np.full(len(kink), np.inf))
        passed = builder.columns(np.zeros(len(kink)), 1, integer=True)
        if_passed, if_not = builder.rows(-np.inf, np.zeros((2, len(kink)))).reshape(2, -1)
        builder.put([if_passed, if_not], beyond, 1)
        builder.put(if_passed, load[meter, slot], -1)
        builder.put(if_passed, passed, knot)
        builder.put(if_not, passed, knot - roomy[meter, slot])

        self._add_demand_charges(load)

    def _add_rising(self, load: Ints, knot: Floats, price: Floats) -> tuple[Ints, Ints]:
        """Columns that are at least load - knot and cost `price`, and their rows."""
        beyond, rows = self._builder.columns(price, np.inf), self._builder.rows(-np.inf, knot)
        self._builder.put(rows, load, 1)
        self._builder.put(rows, beyond, -1)
        return beyond, rows

    def _add_demand_charges(self, load: Ints) -> None:
        demand, builder = self.instance.demand, self._builder
        charge, slot = np.nonzero(demand.interval_at >= 0)
        interval, other = demand.interval_at[charge, slot], demand.other_load[slot]
        share = 1 / demand.length[interval]
        intervals = np.diff(demand.of_charge)
        self._interval_row = builder.rows(-np.inf, np.repeat(demand.paid_peak, intervals) - idle_interval_means(demand))
        builder.put(self._interval_row, np.repeat(builder.columns(demand.price, np.inf), intervals), -1)
        columns = load[np.zeros_like(slot), slot]
        exports = other < 0
        columns[exports] = self._add_rising(columns[exports], -other[exports], np.zeros(exports.sum()))[0]
        builder.put(self._interval_row[interval], columns, share)

    def _add_precedences(self) -> None:
        instance, (mode, start) = self.instance, self.placements
        arcs, task = instance.arcs, instance.modes.task[mode]
        by_task = np.argsort(task, kind="stable")
        edges = np.searchsorted(task[by_task], np.arange(len(instance.twin) + 1))
        for arc in np.flatnonzero(self._is_free[arcs.before] & self._is_free[arcs.after]):
            before = by_task[edges[arcs.before[arc]] : edges[arcs.before[arc] + 1]]
            after = by_task[edges[arcs.after[arc]] : edges[arcs.after[arc] + 1]]
            end = start[before] * instance.slot + instance.modes.duration[mode[before]]
            gap = np.where(instance.modes.is_absence[mode[before]], 0, arcs.min_gap[arc])
            self._add_order(before, -(-(end + gap) // instance.slot), after, start[after])
            self._add_order(after, start[after], before, (end + arcs.max_gap[arc]) // instance.slot)

    def _add_order(self, early: Ints, early_time: Ints, late: Ints, late_time: Ints) -> None:
        """The time of the chosen `early` column is at most that of the chosen `late` one.

        A unit flows forward in time from one to the other. That is as tight as a row for each slot that
        sums all earlier columns, with one entry for each column.
        """
        if len(early) == 0 or len(late) == 0 or early_time.max() <= late_time.min():
            return
        builder = self._builder
        # Late times with no early time between them can share a row.
        times = np.unique(late_time)
        times = times[np.diff(np.searchsorted(np.unique(early_time), times, "right"), append=len(early) + 1) > 0]
        rows = builder.rows(np.zeros(len(times) + 1), 0)
        builder.put(rows[np.searchsorted(times, early_time)], early, 1)
        builder.put(rows[np.searchsorted(times, late_time)], late, -1)
        waiting = builder.columns(np.zeros(len(times)), 1, integer=True)
        builder.put(rows[:-1], waiting, -1)
        builder.put(rows[1:], waiting, 1)


def placements_of(instance: Instance, plan: Plan) -> Placements:
    """A plan's placements, each as the first of its task's twins has it."""
    of_task = instance.modes.of_task
    return Placements(plan.mode - of_task[:-1] + of_task[instance.twin], plan.start)
