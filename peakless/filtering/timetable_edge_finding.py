"""Timetable edge finding: edge finding that also counts the parts which activities surely run.

Vilim, Timetable Edge Finding Filtering Algorithm for Discrete Cumulative Resources, with both improvements of
its section 3. O(n^2). Each activity is a fixed part, in the timetable, and a free part. An interval moves only
the activity that would overload it most; the fixpoint gets to the others.

Unlike the paper's three sweeps, one sweep down the earliest starts keeps a row over the latest completions, so
the improved energies need no matrix. Wholly fixed activities lend their bounds to the intervals too.
"""

from peakless.filtering.activities import Activities, overlap, sort_by_time
from peakless.jit.kernels import helper, inline

# Rows of scratch. By time:
_FIXED_BEFORE, _NEXT_ECT = 0, 1
# By activity, and the activities in that order:
_FREE_END, _BY_FREE_END = 2, 3
# By rank in `by_lct`:
_FREE_ENERGY, _INSIDE_GAIN, _INSIDE, _THROUGH = 4, 5, 6, 7
_NONE = -1


@helper
def _read_timetable(activities: Activities, slots: int) -> None:
    scratch, count = activities.scratch, activities.size[0]
    fixed_before, next_ect, change = scratch[_FIXED_BEFORE], scratch[_NEXT_ECT], scratch[_THROUGH]
    for time in range(slots + 1):
        change[time], next_ect[time] = 0, slots
    for index in range(count):
        ect, lst = (
            activities.est[index] + activities.duration[index],
            activities.lct[index] - activities.duration[index],
        )
        scratch[_FREE_END, index], next_ect[ect - 1] = min(ect, lst), ect
        if lst < ect:
            change[lst] += activities.demand[index]
            change[ect] -= activities.demand[index]
    height = fixed_before[0] = 0
    for time in range(slots):
        height += change[time]
        fixed_before[time + 1] = fixed_before[time] + height
        next_ect[slots - 1 - time] = min(next_ect[slots - 1 - time], next_ect[slots - time])
    sort_by_time(scratch[_FREE_END, :count], scratch[_BY_FREE_END], change)
    for rank in range(count):
        scratch[_FREE_ENERGY, rank], scratch[_INSIDE_GAIN, rank], scratch[_INSIDE, rank] = 0, 0, _NONE


@inline
def _surely_before(activities: Activities, index: int, end: int) -> int:
    """How much of the free part lies before `end` even when the activity starts last (section 3.2)."""
    free, lct = activities.scratch[_FREE_END, index] - activities.est[index], activities.lct[index]
    return overlap(lct - free, lct, 0, end)


@helper
def _admit(activities: Activities, index: int) -> None:
    """Counts an activity into every interval that begins at or before its earliest start."""
    scratch, est, demand = activities.scratch, activities.est[index], activities.demand[index]
    free_end = scratch[_FREE_END, index]
    for rank in range(activities.size[0] if free_end > est else 0):
        end = activities.lct[activities.by_lct[rank]]
        sure = _surely_before(activities, index, end)
        scratch[_FREE_ENERGY, rank] += demand * sure
        gain = demand * (overlap(est, free_end, 0, end) - sure)
        if gain > scratch[_INSIDE_GAIN, rank]:
            scratch[_INSIDE_GAIN, rank], scratch[_INSIDE, rank] = gain, index


@inline
def _push(activities: Activities, index: int, begin: int, end: int, reserve: int, counted: int) -> None:
    """`counted` is the time of its free part that the reserve already allows for."""
    duration = activities.duration[index]
    fixed = overlap(activities.lct[index] - duration, activities.est[index] + duration, begin, end)
    start = end - fixed - counted - reserve // activities.demand[index]
    # Section 3.1: one of the activities that fill the interval must end before this one starts.
    activities.new_est[index] = max(activities.new_est[index], start, activities.scratch[_NEXT_ECT, begin])


@helper
def _find_through(activities: Activities, begin: int) -> None:
    """By rank: of the activities whose free part would span the whole interval, the one of highest demand."""
    scratch, demand = activities.scratch, activities.demand
    highest, position = _NONE, activities.size[0] - 1
    for rank in range(activities.size[0] - 1, -1, -1):
        end = activities.lct[activities.by_lct[rank]]
        while position >= 0 and scratch[_FREE_END, scratch[_BY_FREE_END, position]] >= end:
            index = scratch[_BY_FREE_END, position]
            if activities.est[index] < begin and (highest == _NONE or demand[index] > demand[highest]):
                highest = index
            position -= 1
        scratch[_THROUGH, rank] = highest


@helper
def _sweep_completions(activities: Activities, begin: int) -> bool:
    scratch, demand, count = activities.scratch, activities.demand, activities.size[0]
    left, left_gain, position = _NONE, 0, 0
    for rank in range(count):
        end = activities.lct[activities.by_lct[rank]]
        if end <= begin:
            continue
        while position < count and scratch[_FREE_END, scratch[_BY_FREE_END, position]] < end:
            index = scratch[_BY_FREE_END, position]
            gain = demand[index] * (scratch[_FREE_END, index] - begin)
            if activities.est[index] < begin and gain > left_gain:
                left, left_gain = index, gain
            position += 1
        fixed = scratch[_FIXED_BEFORE, end] - scratch[_FIXED_BEFORE, begin]
        reserve = activities.capacity[0] * (end - begin) - fixed - scratch[_FREE_ENERGY, rank]
        if reserve < 0:
            return False
        inside, through = scratch[_INSIDE, rank], scratch[_THROUGH, rank]
        if reserve < scratch[_INSIDE_GAIN, rank]:
            _push(activities, inside, begin, end, reserve, _surely_before(activities, inside, end))
        if through != _NONE and reserve < demand[through] * (end - begin):
            _push(activities, through, begin, end, reserve, 0)
        if reserve < left_gain:
            _push(activities, left, begin, end, reserve, 0)
    return True


@helper
def filter_timetable_edge_finding(activities: Activities, slots: int) -> bool:
    _read_timetable(activities, slots)
    for position in range(activities.size[0] - 1, -1, -1):
        index = activities.by_est[position]
        begin = activities.est[index]
        _admit(activities, index)
        if activities.halt[0]:
            return True
        if position == 0 or activities.est[activities.by_est[position - 1]] < begin:
            _find_through(activities, begin)
            if not _sweep_completions(activities, begin):
                return False
    return True
