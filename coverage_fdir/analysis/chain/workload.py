"""The work that a chain has taken and a forecast of the rest, counted in small reachable sets."""

import math
from collections.abc import Sequence

from coverage_fdir.analysis.chain.builder import ChainBuilder
from coverage_fdir.analysis.chain.fault_model import FaultModel
from coverage_fdir.errors import InputError


class Workload:
    """A *level* is the states that wait at one time. Each forecast takes the next level to grow as the last did."""

    def __init__(self, fault_models: Sequence[FaultModel]) -> None:
        self._fault_models, self._settings = fault_models, fault_models[0].settings.chain
        self._earlier_work = self._work_of_sets()
        self._widths: list[int] = []
        self._longest_sequence = 0
        self._expanded = 1
        self._sets = self._transitions = self._sets_forecast = self._transitions_forecast = 0.0

    def start_level(self, builder: ChainBuilder) -> None:
        """Take stock, before the states that now wait are followed."""
        states, width = len(builder.chain.states), len(builder.waiting)
        last_width = self._widths[-1] if self._widths else width
        self._widths.append(width)
        self._expanded = max(states - width, 1)
        self._sets = self._work_of_sets() - self._earlier_work
        self._transitions = len(builder.chain.edges) / self._settings.transitions_per_set
        self._sets_forecast = self._sets * states / self._expanded
        # Even the states that this level only finds will need their exits listed.
        self._transitions_forecast = (states + width**2 / last_width) * self._transitions / self._expanded

    @property
    def is_too_much_for_whole_chain(self) -> bool:
        return self._sets_forecast + self._transitions_forecast > self._settings.whole_chain_work

    @property
    def is_too_much_for_likeliest(self) -> bool:
        return self._sets + self._transitions > self._settings.likeliest_work

    def refuse_if_vast(self, builder: ChainBuilder, max_faults: float) -> None:
        """Raise `InputError` if this level, or the whole chain of `max_faults`, would take too much time or memory."""
        settings = self._settings
        if len(self._widths) == 1:
            return
        self._refuse_above_limit(self._sets_forecast + settings.transition_memory * self._transitions_forecast)
        spent = self._sets * self._cost_of_a_set() + settings.transition_memory * self._transitions
        if spent > settings.forecast_from_work and len(self._widths) > settings.forecast_from_level:
            self._longest_sequence = self._longest_sequence or builder.longest_sequence()
            self._refuse_above_limit(spent / self._expanded * self._states_in_all(max_faults))

    def _states_in_all(self, max_faults: float) -> float:
        """Return the states if levels grow as a power of their depth to half the longest sequence, then shrink."""
        widths, longest, depth = self._widths, self._longest_sequence, len(self._widths) - 1
        power = max(math.log(widths[-1] / widths[-2]) / math.log((depth + 1) / depth), 0.0)
        later_levels = range(depth + 1, int(min(longest, max_faults)))
        growths = [(min(level, longest - level) + 1) / (depth + 1) for level in later_levels]
        return sum(widths) + widths[-1] * sum(growth**power for growth in growths)

    def _refuse_above_limit(self, work: float) -> None:
        if work > self._settings.most_work:
            raise InputError(
                f"following so many sequences would take {work / self._settings.most_work:,.2g} times the most work "
                'that is allowed. Set analysis.max_faults = "auto" for close bounds on Q.'
            )

    def _work_of_sets(self) -> float:
        return sum(each.steady.work + each.transients.work for each in self._fault_models)

    def _cost_of_a_set(self) -> float:
        """Return how much more than a small one a configuration of this converter costs, in time or in memory."""
        converter = self._fault_models[0].converter
        model = converter.dynamics(converter.healthy)
        if model is None or model.period:
            return 1.0
        return 1 + (len(model.A) / self._settings.states_of_a_small_set) ** 2
