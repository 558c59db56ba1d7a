"""The impulse response of a system, and the supports that are integrals of it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from coverage_fdir.arrays import Array
from coverage_fdir.reachability.exact_sets.flow import Flow, sample
from coverage_fdir.reachability.exact_sets.quadrature import (
    ORDER,
    TOLERANCE,
    by_block,
    interpolation_errors,
    norm_integrals,
    norms,
    rough_integrals,
)

_BATCH = 400_000  # samples in one batch of directions


@dataclass(frozen=True, eq=False)
class Kernel:
    """C exp(At) B times the weight of its panel, indexed (component, node, block, panel, output)."""

    samples: Array

    def half_widths(self) -> tuple[Array, Array]:
        """The integral of sum_blocks |c exp(At) B| for each output c, and its estimated error."""
        values, errors = _integrate(self.samples)
        return values, errors + interpolation_errors(self.samples).sum(axis=(0, 1))

    def supports(self, directions: Array) -> Array:
        """The same integral for each combination h'C of the outputs."""
        return np.concatenate([_integrate(g)[0] for g in self._along(directions)])

    def extreme(self, directions: Array) -> Array:
        """The outputs that the worst input along each direction leads to."""
        flat = self.samples.reshape(-1, self.samples.shape[-1])
        points = []
        for g in self._along(directions):
            moments = np.empty_like(g)
            _integrate(g, moments)
            points.append(moments.reshape(len(flat), -1).T @ flat)
        return np.concatenate(points)

    def _along(self, directions: Array) -> Iterator[Array]:
        *shape, outputs = self.samples.shape
        flat = self.samples.reshape(-1, outputs)
        size = max(_BATCH // len(flat), 1)
        for first in range(0, max(len(directions), 1), size):
            batch = directions[first : first + size]
            yield (flat @ batch.T).reshape(*shape, len(batch))


def kernel(flow: Flow, B: Array, blocks: tuple[slice, ...], C: Array, horizon: float = math.inf) -> Kernel:
    """The impulse response up to the horizon. An infinite one needs a stable flow."""
    span, repeats, tail = (horizon, 1, 1.0) if horizon < math.inf else _for_ever(flow)
    inputs = by_block(B, blocks)
    widths, samples = sample(flow, C, inputs.reshape(len(B), -1), span, repeats)
    if tail > 1:
        widths[widths.cumsum() - widths / 2 > span * (repeats - 1)] *= tail
    samples = samples.reshape(ORDER, len(widths), len(C), *inputs.shape[1:]).transpose(3, 0, 4, 1, 2)
    return Kernel(np.multiply(samples, widths[:, None], order="C"))


def direct_extreme(D: Array, directions: Array) -> Array:
    """The support points of {D u}, for D indexed (output, component, block)."""
    g = np.einsum("kp,pcb->ckb", directions, D)
    size = norms(g)
    return np.einsum("ckb,pcb->kp", g / np.where(size > 0, size, 1.0), D)


def _for_ever(flow: Flow) -> tuple[float, int, float]:
    """A span, how many of them to sample, and the factor by which the last one stands for all that follow.

    Once only one oscillation is left, each half-period is the one before times -exp(-decay pi / frequency), so
    the rest is a geometric series. That spares thousands of cycles in a lightly damped filter.
    """
    *others, last = sorted(flow.modes, key=lambda mode: mode.life)
    if last.frequency > last.decay / 2:
        half_period = math.pi / last.frequency
        repeats = math.ceil(others[-1].life / half_period) + 1 if others else 1
        if repeats * half_period < last.life / 2:
            return half_period, repeats, -1 / math.expm1(-last.decay * half_period)
    return last.life, 1, 1.0


def _integrate(g: Array, moments: Array | None = None) -> Array:
    """Integrals and errors for each index of the last axis, summed over blocks and panels."""
    components, _, blocks, panels, rows = g.shape
    shape = (components, ORDER, blocks * panels * rows)
    tolerance = np.empty((blocks * panels, rows))
    tolerance[:] = rough_integrals(g).sum(axis=(0, 1)) * (TOLERANCE / len(tolerance))
    result = norm_integrals(g.reshape(shape), tolerance.ravel(), None if moments is None else moments.reshape(shape))
    return result.reshape(2, blocks * panels, rows).sum(axis=1)
