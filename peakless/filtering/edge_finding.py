"""Edge finding: an activity that cannot end before a set of others has ended must leave them room.

Kameugne, Fetgo and Fotso, Energetic Extended Edge Finding Filtering Algorithm, sections 2.1 and 3.2.1. For
each latest completion, an activity meets two intervals: the densest that begins after its earliest start,
and the one of least slack that does not. O(n^2). One run may stop short of the rule's best update; the
fixpoint does not.

The energetic form judges the same intervals by all the energy that must fall in them, in O(n^3).
"""

from peakless.filtering.activities import Activities, is_repeated_lct, overlap
from peakless.filtering.energetic_reasoning import energetic_slack, least_time_in
from peakless.jit.kernels import helper, inline


@inline
def _weigh(activities: Activities, index: int, begin: int, end: int, slack: int, energetic: bool) -> None:
    """`slack` is what the others leave in the interval, or if `energetic` what all activities leave."""
    est, demand, if_it_ends_later = activities.est[index], activities.demand[index], activities.scratch[0]
    ect = est + activities.duration[index]
    if energetic:
        slack += demand * least_time_in(activities, index, begin, end)
    if slack < demand * (end - begin):
        if_it_ends_later[index] = max(if_it_ends_later[index], end - slack // demand)
    # Reaching into an interval that begins later is the extension's rule, not plain edge finding's.
    overloads = (energetic or begin <= est) and slack < demand * overlap(est, ect, begin, end)
    if ect >= end or overloads:
        activities.new_est[index] = max(activities.new_est[index], if_it_ends_later[index])


@helper
def _weigh_densest(activities: Activities, end: int, energetic: bool) -> bool:
    """Also leaves, by position in `by_est`, the energy of the activities from there on that end by `end`."""
    est, lct, capacity, energy_from = activities.est, activities.lct, activities.capacity[0], activities.scratch[1]
    energy, densest_energy, begin, slack, is_weighed = 0, 0, end, 0, True
    for position in range(activities.size[0] - 1, -1, -1):
        index = activities.by_est[position]
        if densest_energy and (lct[index] > end or est[index] + activities.duration[index] == end):
            if not is_weighed:
                slack, is_weighed = energetic_slack(activities, begin, end), True
                if slack < 0:
                    return False
            _weigh(activities, index, begin, end, slack, energetic)
        if lct[index] <= end:
            energy += activities.duration[index] * activities.demand[index]
            if energy > capacity * (end - est[index]):
                return False
            if energy * (end - begin) >= densest_energy * (end - est[index]):
                densest_energy, begin, is_weighed = energy, est[index], not energetic
                slack = capacity * (end - begin) - energy
        energy_from[position] = energy
    return True


@helper
def _weigh_least_slack(activities: Activities, end: int, energetic: bool) -> bool:
    est, lct, capacity, energy_from = activities.est, activities.lct, activities.capacity[0], activities.scratch[1]
    least, begin, slack, is_weighed = -1, end, 0, True
    for position in range(activities.size[0]):
        index = activities.by_est[position]
        if est[index] >= end:
            break
        own_slack = capacity * (end - est[index]) - energy_from[position]
        if least < 0 or own_slack < least:
            least, begin, slack, is_weighed = own_slack, est[index], own_slack, not energetic
        if lct[index] > end:
            if not is_weighed:
                slack, is_weighed = energetic_slack(activities, begin, end), True
                if slack < 0:
                    return False
            _weigh(activities, index, begin, end, slack, energetic)
    return True


@helper
def filter_edge_finding(activities: Activities, energetic: bool) -> bool:
    for index in range(activities.size[0]):
        activities.scratch[0, index] = 0
    for rank in range(activities.size[0]):
        if activities.halt[0] or is_repeated_lct(activities, rank):
            continue
        end = activities.lct[activities.by_lct[rank]]
        if not (_weigh_densest(activities, end, energetic) and _weigh_least_slack(activities, end, energetic)):
            return False
    return True
