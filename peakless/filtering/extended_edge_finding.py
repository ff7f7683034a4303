"""What extended edge finding adds: an activity that starts before an interval, and reaches too far into it.

Kameugne, Fetgo and Fotso, Energetic Extended Edge Finding Filtering Algorithm, sections 2.1 and 3.2.2. O(n^2),
or O(n^3) in the energetic form. It is complete together with edge finding, which always runs beside it.

The paper meets an activity with one interval: of least slack among those that end by its latest completion.
That can be a short one which moves nothing. Here it meets the least among those that outlast its earliest
completion, and in the energetic form the paper's as well.
"""

from peakless.filtering.activities import Activities, overlap
from peakless.filtering.energetic_reasoning import energetic_slack, least_time_in
from peakless.jit.kernels import helper

# Rows of scratch. By activity:
_OUTLASTING_RANK, _LAST_RANK = 0, 1
# By rank in `by_lct`: the slack up to its completion, and the rank of the least slack from it on and up to it.
_SLACK, _LEAST_FROM, _LEAST_UP_TO = 2, 3, 4


@helper
def _first_rank_from(activities: Activities, time: int) -> int:
    low, high = 0, activities.size[0]
    while low < high:
        middle = (low + high) // 2
        if activities.lct[activities.by_lct[middle]] < time:
            low = middle + 1
        else:
            high = middle
    return low


@helper
def _find_least_slacks(activities: Activities, begin: int) -> None:
    scratch, count = activities.scratch, activities.size[0]
    slack, energy, least = scratch[_SLACK], 0, -1
    for rank in range(count):
        index = activities.by_lct[rank]
        is_inside = activities.est[index] >= begin
        energy += activities.duration[index] * activities.demand[index] * is_inside
        slack[rank] = activities.capacity[0] * (activities.lct[index] - begin) - energy
        if is_inside and (least < 0 or slack[rank] <= slack[least]):
            least = rank
        scratch[_LEAST_UP_TO, rank] = least
    least = count - 1
    for rank in range(count - 1, -1, -1):
        if slack[rank] < slack[least]:
            least = rank
        scratch[_LEAST_FROM, rank] = least


@helper
def _weigh(activities: Activities, index: int, begin: int, rank: int, energetic: bool) -> bool:
    est, demand = activities.est[index], activities.demand[index]
    end, slack, own = activities.lct[activities.by_lct[rank]], activities.scratch[_SLACK, rank], 0
    if energetic:
        slack, own = energetic_slack(activities, begin, end), least_time_in(activities, index, begin, end)
    if 0 <= slack < demand * (overlap(est, est + activities.duration[index], begin, end) - own):
        activities.new_est[index] = max(activities.new_est[index], end - own - slack // demand)
    return bool(slack >= 0)


@helper
def filter_extension(activities: Activities, energetic: bool) -> bool:
    est, duration, scratch = activities.est, activities.duration, activities.scratch
    for index in range(activities.size[0]):
        scratch[_OUTLASTING_RANK, index] = _first_rank_from(activities, est[index] + duration[index])
        scratch[_LAST_RANK, index] = _first_rank_from(activities, activities.lct[index] + 1) - 1
    for position in range(1, activities.size[0]):
        begin = est[activities.by_est[position]]
        if activities.halt[0] or begin == est[activities.by_est[position - 1]]:
            continue
        _find_least_slacks(activities, begin)
        for index in activities.by_est[:position]:
            if est[index] + duration[index] <= begin:
                continue
            if not _weigh(activities, index, begin, scratch[_LEAST_FROM, scratch[_OUTLASTING_RANK, index]], energetic):
                return False
            published = scratch[_LEAST_UP_TO, scratch[_LAST_RANK, index]]
            if energetic and published >= 0 and not _weigh(activities, index, begin, published, energetic):
                return False
    return True
