"""One run of ejection chains, from a plan to a cold end."""

import math
from functools import partial

import numpy as np

from peakless.model.evaluation import cost_of
from peakless.model.instance import Instance, Plan, typical_amounts
from peakless.relaxation.lagrangian import Prices
from peakless.search.budget import Pace
from peakless.search.planning.ejection.chains import BEST_COST, Weather, anneal, new_chains
from peakless.search.planning.ejection.floor import empty_floor
from peakless.search.planning.ejection.shortlists import shared_prices, sharing_of, shortlisted
from peakless.search.planning.local.chance import Dice

# As multiples of the scale.
_BLUR, _FIRST_EXTRA, _ALLOWANCE = 0.03, 1.0, 3.0
# From the start of a run to its end.
_TEMPERATURE, _PRICE_SHARE = (1.0, 0.12), (0.14, 0.45)
# Of the time, how much a slot may spend overloaded at first.
_FIRST_OVERLOAD = 0.1
# By e to these powers over the length of a run, the extra rises where there is an overload, and everywhere.
_RISES, _CLOSING_RISES, _CLOSING_FROM = (40, 0.8), (200, 30), 0.91
_STEEPEST_RISE = 0.2
# Reweighing so many slots takes no longer than a tenth of a move.
_CELLS_A_MOVE = 30


class Run:
    def __init__(self, instance: Instance, prices: Prices, plan: Plan, scale: float, dice: Dice) -> None:
        """`scale` is about what a task pays above its best place in a fair plan."""
        sharing = sharing_of(instance)
        lists = shortlisted(instance, sharing, prices, plan, _BLUR * scale, dice)
        unit_extra = _FIRST_EXTRA * scale / typical_amounts(instance)[sharing.resources]
        floor = empty_floor(instance, sharing, lists, shared_prices(instance, sharing, prices), unit_extra)
        self._instance, self._scale = instance, scale
        self._chains = new_chains(lists, floor, dice, cost_of(instance, plan))
        self._sweep = max(len(instance.twin), floor.excess.size // _CELLS_A_MOVE)
        self._pace, self._moves = Pace(seconds=0.002, first=256), 0

    @property
    def best_cost(self) -> float:
        return float(self._chains.sums[BEST_COST])

    @property
    def best_plan(self) -> Plan:
        options = self._chains.lists.options[self._chains.best]
        return Plan(options["mode"].astype(np.int64), options["start"].astype(np.int64))

    def advance(self, done: float, heat: float) -> None:
        """For a moment, once this share of the run is `done`."""
        temperature, price_share = (first * (last / first) ** done for first, last in (_TEMPERATURE, _PRICE_SHARE))
        overload = _FIRST_OVERLOAD * (1 - done) ** 2
        share_a_sweep = done * self._sweep / max(self._moves, self._sweep)
        rises = _RISES if done < _CLOSING_FROM else _CLOSING_RISES
        rise, common = (min(_STEEPEST_RISE, each * share_a_sweep) for each in rises)
        weather = Weather(
            temperature=heat * temperature * self._scale,
            allowance=_ALLOWANCE * self._scale,
            price_share=price_share,
            rise=math.exp(rise + common),
            fall=math.exp(common - rise * overload / (1 - overload)),
            moves_between_reweighings=self._sweep,
        )
        self._moves += self._pace.run(partial(anneal, self._instance, self._chains, weather))
