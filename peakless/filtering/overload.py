"""Overload checking: the activities that lie inside an interval may not need more energy than it holds.

O(n^2). It narrows no window.
"""

from peakless.filtering.activities import Activities, is_repeated_lct
from peakless.jit.kernels import helper


@helper
def check_overload(activities: Activities) -> bool:
    est, lct, count, capacity = activities.est, activities.lct, activities.size[0], activities.capacity[0]
    for rank in range(count):
        if is_repeated_lct(activities, rank):
            continue
        end, energy = lct[activities.by_lct[rank]], 0
        for position in range(count - 1, -1, -1):
            index = activities.by_est[position]
            if lct[index] <= end:
                energy += activities.duration[index] * activities.demand[index]
                if energy > capacity * (end - est[index]):
                    return False
    return True
