"""While there is no plan: an exact search for any."""

from functools import partial

from peakless.search.budget import Budget
from peakless.search.planning.earliest import with_cheapest_paths
from peakless.search.portfolio.strategy import Strategy
from peakless.search.proving.intervals import IntervalModel


class AnyPlan(Strategy):
    """CP-SAT's interval model, blind to cost, finds a plan or proves that there is none."""

    name, least_seconds, seconds_per_task, least_share = "any_plan", 0.1, 4e-3, 0.5
    _has_more = True

    def threads_wanted(self) -> int:
        return self.incumbent.plan is None and self._has_more

    def run(self, turn: Budget) -> None:
        model = IntervalModel(self.instance, partial(with_cheapest_paths, self.instance))
        model.find_plan(self.incumbent, turn.until(lambda: self.incumbent.plan is not None))
        self._has_more = not turn.lasts()
