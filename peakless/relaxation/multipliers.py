"""The Lagrangian relaxation: capacities, hinges and demand charges become prices, and tasks then choose alone.

Any multipliers within their limits give a valid bound and valid reduced costs. They are one vector: a price
for each resource and slot, then for each hinge, then for each metering interval. Demand is metered on the
net load, which is never above the positive load. Each switched line chooses its path alone too. Changeovers
count for the least that they can cost.
"""

from typing import NamedTuple

import numpy as np

from peakless.arrays import Floats, Ints
from peakless.jit.kernels import helper, inline, kernel
from peakless.jit.reference import by_reference
from peakless.model.instance import ALLOWED_BELOW, FORBIDDEN, Instance, Meters, Plan, typical_amounts, typical_draws
from peakless.model.lines import IDLE, linear_cost
from peakless.model.uses import Parts, add_part, covered, lasting_rows, parts_of
from peakless.relaxation.changeovers import least_changeovers
from peakless.relaxation.envelope import convex_envelope
from peakless.relaxation.forest import Forest, choose, grow_forest, row_of, send
from peakless.relaxation.paths import Paths, cheapest_path, new_paths, switch_at

# Of the sizes summed: far more than their rounding errors, far less than a cent.
_SAFETY = 1e-13


@by_reference
class Relaxation(NamedTuple):
    envelope: Meters
    forest: Forest
    copies: Ints
    """How many tasks each one stands for; 0 for all but the first of twins."""
    lower: Floats
    upper: Floats
    limit: Floats
    """Each multiplier prices a row: activity - limit."""
    typical: Floats
    """The size of one task's part in each row."""
    resource_sums: Floats
    """Prefix sums of the prices last evaluated, by resource; likewise by meter."""
    meter_sums: Floats
    use: Floats
    """What `choice` takes, by resource and slot; likewise by meter."""
    load: Floats
    choice: Plan
    paths: Paths
    floor: Floats
    """By mode: the least that the changeover before it costs."""
    constant: float


def relax(instance: Instance) -> Relaxation:
    envelope, demand = convex_envelope(instance.meters), instance.demand
    (resources, slots), count = instance.capacity.shape, len(instance.twin)
    metered = demand.interval_at >= 0
    other = np.broadcast_to(demand.other_load, metered.shape)[metered]
    other_mean = np.bincount(demand.interval_at[metered], other, len(demand.length)) / demand.length
    intervals = np.diff(demand.of_charge)

    typical_use, typical_draw = typical_amounts(instance), typical_draws(instance)
    # A price on a lasting amount is felt by tasks in every slot, so it must move more slowly.
    typical_use[lasting_rows(instance.parts, resources)] *= slots**0.5
    hinges_per_meter = slots * envelope.knot.shape[2]

    def vector(by_capacity: Floats | Ints, by_hinge: Floats, by_interval: Floats) -> Floats:
        return np.concatenate([by_capacity.ravel(), by_hinge.ravel(), by_interval], dtype=float)

    lines, (floor, first_changeovers) = len(instance.lines.switches.row), least_changeovers(instance, envelope)
    no_price = np.zeros(instance.capacity.size)
    return Relaxation(
        envelope=envelope,
        forest=grow_forest(instance),
        copies=np.bincount(instance.twin, minlength=count),
        lower=vector(no_price, np.where(envelope.knot == 0, envelope.kink, 0), np.zeros(len(other_mean))),
        upper=vector(no_price + FORBIDDEN, envelope.kink, np.repeat(demand.price, intervals)),
        limit=vector(instance.capacity, envelope.knot, np.repeat(demand.paid_peak, intervals) - other_mean),
        typical=vector(
            np.repeat(typical_use, slots),
            np.repeat(typical_draw, hinges_per_meter),
            np.repeat(typical_draw[:1], len(other_mean)),
        ),
        resource_sums=np.zeros((resources, slots + 1)),
        meter_sums=np.zeros((len(envelope.reach), slots + 1)),
        use=np.zeros((resources, slots + 1)),
        load=np.zeros((len(envelope.reach), slots + 1)),
        choice=Plan(np.zeros(count, np.int64), np.zeros(count, np.int64), np.zeros((lines, slots), bool)),
        paths=new_paths(lines, slots),
        floor=floor,
        constant=instance.constant + first_changeovers,
    )


@helper
def _cap_sum(values: Floats, most: float) -> None:
    """Moves the values to the nearest that are not negative and sum to `most` at most."""
    level = 0.0
    while True:
        total, count = 0.0, 0
        for value in values:
            if value > level:
                total, count = total + value, count + 1
        if count == 0 or (total - most) / count <= level:
            break
        level = (total - most) / count
    total = 0.0
    for index in range(len(values)):
        values[index] = max(0.0, values[index] - level)
        total += values[index]
    for index in range(len(values) if total > most else 0):
        values[index] *= most / total


@kernel
def project(instance: Instance, relaxation: Relaxation, multipliers: Floats) -> None:
    demand = instance.demand
    first = len(multipliers) - len(demand.length)
    for row in range(first):
        multipliers[row] = min(max(multipliers[row], relaxation.lower[row]), relaxation.upper[row])
    for charge in range(len(demand.price)):
        intervals = multipliers[first + demand.of_charge[charge] : first + demand.of_charge[charge + 1]]
        _cap_sum(intervals, demand.price[charge])


@inline
def rounding_allowance(instance: Instance, size: float) -> float:
    """What a bound gives away, if the sizes of its terms sum to `size`."""
    return float(_SAFETY * (len(instance.twin) + 10) ** 0.5 * size)


@helper
def _sum_prices(instance: Instance, relaxation: Relaxation, multipliers: Floats) -> None:
    demand, slots = instance.demand, instance.capacity.shape[1]
    first_interval = len(multipliers) - len(demand.length)
    row = 0
    for sums in relaxation.resource_sums:
        for t in range(slots):
            sums[t + 1] = sums[t] + multipliers[row + t]
        row += slots
    for meter, sums in enumerate(relaxation.meter_sums):
        for t in range(slots):
            price = 0.0
            for _ in range(relaxation.envelope.knot.shape[2]):
                price += multipliers[row]
                row += 1
            for charge in range(len(demand.price) if meter == 0 else 0):
                interval = demand.interval_at[charge, t]
                if interval >= 0:
                    price += multipliers[first_interval + interval] / demand.length[interval]
            sums[t + 1] = sums[t] + price


@inline
def _price_parts(parts: Parts, sums: Floats, mode: int, first: int, row: Floats) -> None:
    for part in parts_of(parts, mode):
        add_part(parts, part, sums[parts.row[part]], parts.amount[part], first, row)


@helper
def _price_task(instance: Instance, relaxation: Relaxation, task: int) -> None:
    modes, uses = instance.modes, instance.uses
    for mode in range(modes.of_task[task], modes.of_task[task + 1]):
        row = relaxation.forest.table[row_of(instance, relaxation.forest, mode)]
        first, span = instance.windows.first[mode], modes.span[mode]
        cost, floor = instance.cost[modes.base[mode] + first :], relaxation.floor[mode]
        for index in range(len(row)):
            row[index] = cost[index] + floor
        _price_parts(instance.parts, relaxation.resource_sums, mode, first, row)
        _price_parts(instance.draws, relaxation.meter_sums, mode, first, row)
        for use in range(uses.of_mode[mode], uses.of_mode[mode + 1]):
            sums, amount = relaxation.resource_sums[uses.resource[use]], float(uses.amount[use])
            opening, closing = sums[first:], sums[first + span :]
            for index in range(len(row)):
                row[index] += amount * (closing[index] - opening[index])
        for meter in range(len(relaxation.meter_sums) if span else 0):
            sums, draw, tail = (relaxation.meter_sums[meter], instance.meters.draw[mode, meter], modes.tail[mode])
            opening, last, closing = sums[first:], sums[first + span - 1 :], sums[first + span :]
            for index in range(len(row) if draw else 0):
                row[index] += draw * (last[index] - opening[index] + tail * (closing[index] - last[index]))


@helper
def _solve_tree(instance: Instance, relaxation: Relaxation, tasks: Ints) -> float:
    """Takes priced tables. Leaves each with its children's messages added, and the best in `choice`."""
    forest = relaxation.forest
    for position in range(len(tasks) - 1, 0, -1):
        send(instance, forest, forest.parent_arc[tasks[position]], tasks[position], 1.0)
    value = 0.0
    for position, task in enumerate(tasks):
        least = choose(instance, forest, task, relaxation.choice)
        if least >= ALLOWED_BELOW:
            return FORBIDDEN
        if position == 0:
            value = least
    return value


@inline
def _count_parts(parts: Parts, mode: int, start: int, copies: int, changes: Floats) -> None:
    for part in parts_of(parts, mode):
        first, end = covered(parts, part, start)
        changes[parts.row[part], first] += copies * parts.amount[part]
        changes[parts.row[part], end] -= copies * parts.amount[part]


@helper
def _count_chore(instance: Instance, relaxation: Relaxation, chore: int, first: int, end: int) -> None:
    chores = instance.lines.chores
    for use in range(chores.uses.of_mode[chore], chores.uses.of_mode[chore + 1]):
        relaxation.use[chores.uses.resource[use], first] += chores.uses.amount[use]
        relaxation.use[chores.uses.resource[use], end] -= chores.uses.amount[use]
    for meter in range(len(relaxation.load)):
        relaxation.load[meter, first] += chores.draw[chore, meter]
        relaxation.load[meter, end] -= chores.draw[chore, meter]


@helper
def _choose_path(instance: Instance, relaxation: Relaxation, line: int) -> tuple[float, float]:
    """Counts it like a task's choice. Returns its priced cost, and the size of the sums that gave it."""
    lines, paths, on, size = instance.lines, relaxation.paths, relaxation.choice.on[line], 0.0
    chores, row = lines.chores, lines.switches.row[line]
    for kind, chore in enumerate(lines.switches.chores[line]):
        sums, linear = paths.sums[kind], 0.0
        for t in range(len(on)):
            linear += linear_cost(chores, chore, t)
            price = linear - (kind == IDLE) * relaxation.resource_sums[row, t + 1]
            for use in range(chores.uses.of_mode[chore], chores.uses.of_mode[chore + 1]):
                price += chores.uses.amount[use] * relaxation.resource_sums[chores.uses.resource[use], t + 1]
            for meter in range(len(relaxation.meter_sums)):
                price += chores.draw[chore, meter] * relaxation.meter_sums[meter, t + 1]
            sums[t + 1], paths.needed[t], size = price, instance.capacity[row, t] == 0, max(size, abs(price))
    cost, since = cheapest_path(lines, paths, line, on) + relaxation.resource_sums[row, len(on)], 0
    for t in range(len(on) + 1 if cost < ALLOWED_BELOW else 0):
        kind, first = switch_at(lines, line, on, t)
        if kind != IDLE:
            chore = lines.switches.chores[line, kind]
            _count_chore(instance, relaxation, chore, first, first + chores.slots[chore])
        if t and (kind != IDLE or t == len(on)):
            if on[t - 1]:
                _count_chore(instance, relaxation, lines.switches.chores[line, IDLE], since, t)
            else:
                relaxation.use[row, since] += 1
                relaxation.use[row, t] -= 1
            since = t
    return cost, 10 * (size + relaxation.resource_sums[row, len(on)])


@helper
def _count_choice(instance: Instance, relaxation: Relaxation, task: int) -> None:
    """Adds the task's choice to `use` and `load`, as differences from slot to slot."""
    mode, start, copies = relaxation.choice.mode[task], relaxation.choice.start[task], relaxation.copies[task]
    end, uses = start + instance.modes.span[mode], instance.uses
    for use in range(uses.of_mode[mode], uses.of_mode[mode + 1]):
        relaxation.use[uses.resource[use], start] += copies * uses.amount[use]
        relaxation.use[uses.resource[use], end] -= copies * uses.amount[use]
    _count_parts(instance.parts, mode, start, copies, relaxation.use)
    _count_parts(instance.draws, mode, start, copies, relaxation.load)
    for meter in range(len(relaxation.load) if end > start else 0):
        draw = copies * instance.meters.draw[mode, meter]
        relaxation.load[meter, start] += draw
        relaxation.load[meter, end - 1] -= draw * (1 - instance.modes.tail[mode])
        relaxation.load[meter, end] -= draw * instance.modes.tail[mode]


@helper
def _collect_excess(instance: Instance, relaxation: Relaxation, excess: Floats) -> None:
    """Turns the differences in `use` and `load` into each row's activity less its limit, and clears them."""
    demand, slots, limit = instance.demand, instance.capacity.shape[1], relaxation.limit
    first_interval = len(excess) - len(demand.length)
    for row in range(first_interval, len(excess)):
        excess[row] = -limit[row]
    row = 0
    for changes in relaxation.use:
        level = 0.0
        for t in range(slots):
            level += changes[t]
            changes[t], excess[row + t] = 0.0, level - limit[row + t]
        row += slots
    for meter, changes in enumerate(relaxation.load):
        level = 0.0
        for t in range(slots):
            level += changes[t]
            changes[t] = 0.0
            for _ in range(relaxation.envelope.knot.shape[2]):
                excess[row] = level - limit[row]
                row += 1
            for charge in range(len(demand.price) if meter == 0 else 0):
                interval = demand.interval_at[charge, t]
                if interval >= 0:
                    excess[first_interval + interval] += level / demand.length[interval]


@kernel
def evaluate(instance: Instance, relaxation: Relaxation, multipliers: Floats, excess: Floats) -> float:
    """The bound that the multipliers prove, or FORBIDDEN if there is no schedule. `excess` gets its subgradient."""
    forest = relaxation.forest
    _sum_prices(instance, relaxation, multipliers)
    bound, size = relaxation.constant, abs(relaxation.constant)
    for line in range(len(relaxation.choice.on)):
        value, own_size = _choose_path(instance, relaxation, line)
        if value >= ALLOWED_BELOW:
            return FORBIDDEN
        bound, size = bound + value, size + own_size
    for tree in range(len(forest.of_tree) - 1):
        tasks = forest.order[forest.of_tree[tree] : forest.of_tree[tree + 1]]
        if relaxation.copies[tasks[0]] == 0:
            continue
        for task in tasks:
            _price_task(instance, relaxation, task)
        value = _solve_tree(instance, relaxation, tasks)
        if value >= ALLOWED_BELOW:
            return FORBIDDEN
        bound += relaxation.copies[tasks[0]] * value
        size += relaxation.copies[tasks[0]] * abs(value)
        for task in tasks:
            _count_choice(instance, relaxation, task)
    _collect_excess(instance, relaxation, excess)
    for row in range(len(multipliers)):
        bound -= multipliers[row] * relaxation.limit[row]
        size += abs(multipliers[row] * relaxation.limit[row])
    return bound - rounding_allowance(instance, size)


@helper
def _store(instance: Instance, forest: Forest, task: int, target: Floats, less: float) -> None:
    for mode in range(instance.modes.of_task[task], instance.modes.of_task[task + 1]):
        row, stored = (
            forest.table[row_of(instance, forest, mode)],
            target[instance.modes.base[mode] + instance.windows.first[mode] :],
        )
        for index in range(len(row)):
            stored[index] = row[index] - less if row[index] < ALLOWED_BELOW else FORBIDDEN


@kernel
def price_placements(
    instance: Instance, relaxation: Relaxation, multipliers: Floats, priced: Floats, reduced: Floats
) -> None:
    """`priced`: each placement's cost with the prices. `reduced`: how far using it raises the bound."""
    forest = relaxation.forest
    _sum_prices(instance, relaxation, multipliers)
    for tree in range(len(forest.of_tree) - 1):
        tasks = forest.order[forest.of_tree[tree] : forest.of_tree[tree + 1]]
        for task in tasks:
            _price_task(instance, relaxation, task)
            _store(instance, forest, task, priced, 0.0)
        value = _solve_tree(instance, relaxation, tasks)
        if value >= ALLOWED_BELOW:
            continue
        _store(instance, forest, tasks[0], reduced, value)
        for task in tasks[1:]:
            # The parent tells the child what the rest of the tree costs: its own total, less the child's part.
            arc = forest.parent_arc[task]
            parent = instance.arcs.before[arc] + instance.arcs.after[arc] - task
            send(instance, forest, arc, task, -1.0)
            send(instance, forest, arc, parent, 1.0)
            _store(instance, forest, task, reduced, value)
            for mode in range(instance.modes.of_task[parent], instance.modes.of_task[parent + 1]):
                row = forest.table[row_of(instance, forest, mode)]
                for index in range(len(row)):
                    row[index] = reduced[instance.modes.base[mode] + instance.windows.first[mode] + index] + value
