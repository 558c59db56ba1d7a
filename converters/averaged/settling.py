"""The equilibria of many averaged models, by Newton's method on stacks of them."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from converters.averaged.averaging import AveragedModel, linearise_all
from converters.base import Array, NoOperatingPointError
from converters.batched import Deviations
from converters.linear import DRIFTS, equilibria

_SETTLED = 1e-13
_ROUNDING = 1e-9  # beside a lossless short, a duty ratio is exactly 0 or 1
_MAX_STEPS = 40
_ENTRIES = 10_000  # in the Jacobians of one stack, which keeps the work in the processor's cache
_UNSETTLED = "the closed loop has no steady state"

Start = tuple[AveragedModel, Sequence[float] | Array, Sequence[Deviations]]
"""A model, the state to start from, and the inputs at which it is to settle."""


class Equilibria(NamedTuple):
    """A row for each of the inputs. Its model has the sensors' votes as they are there."""

    models: list[AveragedModel]
    points: Array
    outputs: Array
    jacobians: Array


def settle(starts: Sequence[Start]) -> list[Equilibria | NoOperatingPointError]:
    """The equilibria from each start, or why one is missing. None depends on the other starts."""
    alike, found = defaultdict[Hashable, list[int]](list), dict[int, Equilibria | NoOperatingPointError]()
    for place, (model, _, inputs) in enumerate(starts):
        alike[model.structure, len(inputs)].append(place)
    for places in alike.values():
        _, state, inputs = starts[places[0]]
        count = max(_ENTRIES // (len(inputs) * (len(state) + 2) ** 2), 1)
        for part in (places[first : first + count] for first in range(0, len(places), count)):
            found.update(zip(part, _settle_alike([starts[place] for place in part]), strict=True))
    return [found[place] for place in range(len(starts))]


def _settle_alike(starts: Sequence[Start]) -> list[Equilibria | NoOperatingPointError]:
    given, states, inputs = zip(*starts, strict=True)
    count, size, n = len(inputs[0]), len(states[0]), given[0].n
    models = [model for model in given for _ in range(count)]
    z = np.hstack([np.repeat(states, count, axis=0), np.reshape(inputs, (len(models), -1))])
    floor = np.zeros((len(given), size + 2))  # scales for what may be zero
    floor[:, :n] = [[each.circuit.current_scale] for each in given]
    floor[:, size] = [each.circuit.input_voltage for each in given]
    values, jacobians, reasons = _newton(models, z, floor.repeat(count, axis=0))

    duties = values[:, size + n + 1 : -1]
    extreme = duties[np.arange(len(z)), np.abs(duties - 0.5).argmax(axis=1)]
    for k in np.flatnonzero(np.abs(extreme - 0.5) > 0.5 + _ROUNDING).tolist():
        reasons.setdefault(k, f"it would need a duty ratio of {extreme[k]:.3g}")
    failed = {k // count: NoOperatingPointError(reasons[k]) for k in sorted(reasons, reverse=True)}
    rows = (slice(first, first + count) for first in range(0, len(z), count))
    return [
        failed.get(place) or Equilibria(models[k], z[k, :size], values[k, size:], jacobians[k])
        for place, k in enumerate(rows)
    ]


def _newton(models: list[AveragedModel], z: Array, floor: Array) -> tuple[Array, Array, dict[int, str]]:
    """`linearise_all` at the end, and why any row did not settle. The rows of (states, inputs) and the votes move."""
    size, going, reasons = len(models[0].states), np.arange(len(z)), dict[int, str]()
    contested, table = [k for k, each in enumerate(models) if each.contested], np.array([m.numbers for m in models])
    values, jacobians = linearise_all(models[0].structure, table, z)
    for _ in range(_MAX_STEPS):
        if voting := np.intersect1d(contested, going).astype(int).tolist() if contested else []:
            for k in voting:
                models[k] = models[k].revoted(values[k, size:])
                table[k] = models[k].numbers
            values[voting], jacobians[voting] = linearise_all(models[0].structure, table[voting], z[voting])
        terms = np.vecdot(np.abs(jacobians[going, :size]), (np.abs(z[going]) + floor[going])[:, None])
        if not len(going := going[~(np.abs(values[going, :size]) <= _SETTLED * terms).all(axis=1)]):
            break
        z[going, :size] += equilibria(jacobians[going, :size, :size], values[going, :size])
        if not (finite := np.abs(z[going]).max(axis=1) < 1e30).all():
            reasons |= {k: DRIFTS if np.isnan(z[k, 0]) else _UNSETTLED for k in going[~finite].tolist()}
        if not len(going := going[finite]):
            break
        values[going], jacobians[going] = linearise_all(models[0].structure, table[going], z[going])
    return values, jacobians, reasons | dict.fromkeys(going.tolist(), _UNSETTLED)
