"""The papers' rules for one resource, stated as they are there: over every set or interval, with no algorithm."""

from itertools import combinations
from math import ceil
from typing import NamedTuple


class Job(NamedTuple):
    est: int
    lct: int
    p: int
    c: int

    @property
    def ect(self):
        return self.est + self.p

    @property
    def lst(self):
        return self.lct - self.p


class Overload(Exception):
    pass


def overlap(start, end, a, b):
    return max(0, min(end, b) - max(start, a))


def subsets(jobs):
    """Each with its earliest start, latest completion and energy."""
    for size in range(1, len(jobs) + 1):
        for chosen in combinations(jobs, size):
            yield chosen, min(j.est for j in chosen), max(j.lct for j in chosen), sum(j.p * j.c for j in chosen)


def overload(job, others, capacity):
    if any(energy > capacity * (b - a) for _, a, b, energy in subsets([job, *others])):
        raise Overload
    return job.est


def timetable(job, others, capacity):
    def fits(start):
        return all(
            job.c + sum(j.c for j in others if j.lst <= t < j.ect) <= capacity for t in range(start, start + job.p)
        )

    return next((start for start in range(job.est, job.lst + 1) if fits(start)), job.lct)


def edge_finding(job, others, capacity, extended=False):
    best = overload(job, others, capacity)
    for chosen, a, b, energy in subsets(others):
        plain = energy + job.p * job.c > capacity * (b - min(a, job.est)) or job.ect >= b
        extension = job.est <= a < job.ect and energy + job.c * (job.ect - a) > capacity * (b - a)
        for _, begin, end, inner in subsets(chosen) if plain or (extended and extension) else ():
            if (rest := inner - (capacity - job.c) * (end - begin)) > 0:
                best = max(best, begin + ceil(rest / job.c))
    return best


def extended_edge_finding(job, others, capacity):
    return edge_finding(job, others, capacity, extended=True)


def timetable_edge_finding(job, others, capacity, improved=True):
    """Vilim's section 2.3, over the intervals between activities that have a free part, and his section 3."""
    jobs, best = [job, *others], job.est

    def free(j):
        return j.p - max(0, j.ect - j.lst)

    def counted(j, a, b):
        sure = overlap(j.lct - free(j), j.lct, a, b) if j.est >= a and (improved or j.lct <= b) else 0
        return overlap(j.lst, j.ect, a, b) + sure

    for a, b in {(x.est, y.lct) for x in jobs for y in jobs if free(x) and free(y) and x.est < y.lct}:
        reserve = capacity * (b - a) - sum(j.c * counted(j, a, b) for j in jobs)
        if reserve < 0:
            raise Overload
        if reserve < job.c * (overlap(job.est, job.ect, a, b) - counted(job, a, b)):
            first_end = min(j.ect for j in jobs if j.ect > a) if improved else 0
            best = max(best, b - counted(job, a, b) - reserve // job.c, first_end)
    return best


def energetic_update(job, others, capacity, a, b):
    def least(j):
        return j.c * min(overlap(j.est, j.ect, a, b), overlap(j.lst, j.lct, a, b))

    energy = sum(map(least, others))
    if energy + least(job) > capacity * (b - a):
        raise Overload
    if energy + job.c * overlap(job.est, job.ect, a, b) > capacity * (b - a):
        return a + ceil((energy - (capacity - job.c) * (b - a)) / job.c)
    return job.est


def energetic_reasoning(job, others, capacity):
    end = max(j.lct for j in [job, *others])
    return max(energetic_update(job, others, capacity, a, b) for a, b in combinations(range(end + 1), 2))


def published_energetic_edge_finding(job, others, capacity):
    """Kameugne's Algorithms 1 and 2: the energetic rule on the intervals that they choose for the job."""
    jobs, best, potential = [job, *others], job.est, 0

    def energy(a, b):
        return sum(j.p * j.c for j in jobs if a <= j.est and j.lct <= b)

    def slack(a, b):
        return capacity * (b - a) - energy(a, b)

    for b in sorted({j.lct for j in others if j.lct < job.lct}):
        later = sorted({j.est for j in others if j.est > job.est and j.lct <= b}, reverse=True)
        earlier = sorted({j.est for j in jobs if j.est <= job.est and j.est < b})
        chosen = [max(later, key=lambda a: energy(a, b) / (b - a))] if later else []
        chosen += [min(earlier, key=lambda a: slack(a, b))] if earlier else []
        for a in chosen:
            through = job._replace(est=a, lct=b + job.lct + b, p=b - a)
            if (if_through := energetic_update(through, others, capacity, a, b)) > a:
                potential = max(potential, if_through)
            if energetic_update(job, others, capacity, a, b) > job.est:
                best = max(best, potential)
    for a in {j.est for j in others if job.est < j.est <= job.ect}:
        ends = sorted({j.lct for j in others if j.est >= a and j.lct <= job.lct}, reverse=True)
        if ends:
            best = max(best, energetic_update(job, others, capacity, a, min(ends, key=lambda b: slack(a, b))))
    return best


def fixpoint(rule, jobs, capacity):
    """The windows, narrowed at both ends; None if the rule finds that there is no schedule."""
    jobs, end, quiet_passes, mirrored = list(jobs), max(job.lct for job in jobs), 0, False
    while quiet_passes < 2 or mirrored:
        quiet_passes += 1
        for index, job in enumerate(jobs):
            try:
                est = rule(job, jobs[:index] + jobs[index + 1 :], capacity)
            except Overload:
                return None
            if est > job.lst:
                return None
            if est > job.est:
                jobs[index], quiet_passes = job._replace(est=est), 0
        jobs = [job._replace(est=end - job.lct, lct=end - job.est) for job in jobs]
        mirrored = not mirrored
    return jobs
