"""The equilibria of many averaged models, by Newton's method on stacks of them."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from converters.averaged.averaging import AveragedModel, linearise_all
from converters.base import Array, NoOperatingPointError
from converters.linear import DRIFTS, equilibria

_SETTLED = 1e-13
_MAX_STEPS = 40
_ENTRIES = 10_000  # in the Jacobians of one stack, which keeps the work in the processor's cache
_UNSETTLED = "the closed loop has no steady state"


class Equilibrium(NamedTuple):
    """`value` and `jacobian` are those of `linearise_all`. The model has the sensors' votes as they are here."""

    model: AveragedModel
    point: Array
    value: Array
    jacobian: Array

    @property
    def outputs(self) -> Array:
        return self.value[len(self.point) :]


def settle(starts: Sequence[tuple[AveragedModel, Sequence[float]]]) -> list[Equilibrium | NoOperatingPointError]:
    """The equilibrium of each model from these (states, inputs), or why it has none. None depends on another."""
    stacks, found = defaultdict[Hashable, list[int]](list), dict[int, Equilibrium | str]()
    for place, (model, _) in enumerate(starts):
        stacks[model.structure].append(place)
    for places in stacks.values():
        count = max(_ENTRIES // len(starts[places[0]][1]) ** 2, 1)
        for first in range(0, len(places), count):
            models, z = zip(*(starts[place] for place in places[first : first + count]), strict=True)
            found.update((places[first + k], result) for k, result in _newton(list(models), np.array(z)))
    results = (found.get(place, _UNSETTLED) for place in range(len(starts)))
    return [NoOperatingPointError(each) if isinstance(each, str) else each for each in results]


def _newton(models: list[AveragedModel], z: Array) -> Iterator[tuple[int, Equilibrium | str]]:
    """Each model's place and result, as it settles or fails."""
    n, size, places = models[0].n, len(models[0].states), np.arange(len(models))
    floor = np.zeros(z.shape)
    floor[:, :n] = [[each.circuit.current_scale] for each in models]
    floor[:, size] = [each.circuit.input_voltage for each in models]
    for _ in range(_MAX_STEPS):
        values, jacobians = linearise_all(models, z)
        if any(each.contested for each in models):
            models = [m.revoted(y) if m.contested else m for m, y in zip(models, values[:, size:], strict=True)]
            values, jacobians = linearise_all(models, z)
        terms = np.vecdot(np.abs(jacobians[:, :size]), (np.abs(z) + floor)[:, None])
        settled = (np.abs(values[:, :size]) <= _SETTLED * terms).all(axis=1)
        duties = values[:, size + n + 1 : -1]
        extreme = duties[np.arange(len(z)), np.abs(duties - 0.5).argmax(axis=1)].tolist()
        for k, place in zip(np.flatnonzero(settled).tolist(), places[settled].tolist(), strict=True):
            if 0 <= extreme[k] <= 1:
                yield place, Equilibrium(models[k], z[k, :size], values[k], jacobians[k])
            else:
                yield place, f"it would need a duty ratio of {extreme[k]:.3g}"
        if not len(going := np.flatnonzero(~settled)):
            return
        z = z[going]
        z[:, :size] += equilibria(jacobians[going, :size, :size], values[going, :size])
        yield from ((place, DRIFTS) for place in places[going[np.isnan(z[:, 0])]].tolist())
        finite = np.abs(z).max(axis=1) < 1e30
        z, going = z[finite], going[finite]
        models, places, floor = [models[k] for k in going.tolist()], places[going], floor[going]
        if not models:
            return
