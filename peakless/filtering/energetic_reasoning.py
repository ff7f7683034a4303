"""Energetic reasoning: every activity spends some least time in an interval, wherever it starts.

Baptiste, Le Pape and Nuijten's rule, as in Kameugne, Fetgo and Fotso, Energetic Extended Edge Finding Filtering
Algorithm, section 2.2. O(n^2) intervals at O(n) each.
"""

from peakless.filtering.activities import Activities, overlap
from peakless.jit.kernels import helper, inline


@inline
def least_time_in(activities: Activities, index: int, begin: int, end: int) -> int:
    duration = activities.duration[index]
    shifted = min(activities.est[index] + duration - begin, end - activities.lct[index] + duration)
    return int(max(0, min(end - begin, duration, shifted)))


@helper
def energetic_slack(activities: Activities, begin: int, end: int) -> int:
    """The energy that is left in the interval."""
    slack = activities.capacity[0] * (end - begin)
    for index in range(activities.size[0]):
        slack -= activities.demand[index] * least_time_in(activities, index, begin, end)
    return int(slack)


@helper
def _reason(activities: Activities, begin: int, end: int) -> bool:
    slack = energetic_slack(activities, begin, end)
    for index in range(activities.size[0] if slack >= 0 else 0):
        est, demand, least = (
            activities.est[index],
            activities.demand[index],
            least_time_in(activities, index, begin, end),
        )
        if demand * (overlap(est, est + activities.duration[index], begin, end) - least) > slack:
            activities.new_est[index] = max(activities.new_est[index], end - least - slack // demand)
    return slack >= 0


@helper
def filter_energetic_reasoning(activities: Activities, slots: int) -> bool:
    """Tries each interval from a kink of the activities to another, or to its reflection in some window."""
    opens, closes, tried_for = activities.scratch[0], activities.scratch[1], activities.scratch[2]
    est, lct, count = activities.est, activities.lct, activities.size[0]
    for time in range(slots + 1):
        opens[time] = closes[time] = tried_for[time] = 0
    for index in range(count):
        ect, lst = est[index] + activities.duration[index], lct[index] - activities.duration[index]
        opens[est[index]] = opens[ect] = opens[lst] = closes[lct[index]] = closes[ect] = closes[lst] = 1
    for time in range(slots + 1):
        if activities.halt[0]:
            return True
        for end in range(time + 1, slots + 1 if opens[time] else 0):
            if closes[end] and not _reason(activities, time, end):
                return False
        for index in range(count if opens[time] or closes[time] else 0):
            other = est[index] + lct[index] - time
            if not 0 <= other <= slots or tried_for[other] == time + 1:
                continue
            tried_for[other] = time + 1
            forward = other > time and opens[time] and not closes[other]
            backward = other < time and closes[time] and not opens[other]
            if (forward or backward) and not _reason(activities, min(time, other), max(time, other)):
                return False
    return True
