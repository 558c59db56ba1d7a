"""The exact half-widths of a stack of continuous systems: `supports.exact_half_widths`, from their modes."""

import numpy as np
from numpy.typing import NDArray

from coverage_fdir.arrays import Array
from coverage_fdir.reachability.exact_sets.flow import PHASE, RELAXATION, SETTLED
from coverage_fdir.reachability.exact_sets.quadrature import (
    NODES,
    ORDER,
    TOLERANCE,
    interpolation_errors,
    norm_integrals,
    rough_integrals,
)
from coverage_fdir.reachability.exact_sets.supports import TRUNCATION
from coverage_fdir.reachability.model.stacks import ModalStack

_MAX_STIFFNESS = 1e6
_MAX_PANELS = 300
_MAX_CANCELLATION = 1e3
_MAX_MISS = 1e-9


def half_widths(stack: ModalStack) -> tuple[Array, Array]:
    """How far each output can go from its centre, and the estimated error. All must be `stable`."""
    values, errors = np.full((2, *stack.C.shape[:2]), np.nan)
    life, tail_start, end = _lives(stack)
    # A mode needs panels of PHASE / |pole| at first. They widen by e in every RELAXATION of its time constants.
    most = RELAXATION * abs(stack.poles) / (PHASE * stack.decay)
    counts = np.ceil(most * -np.expm1(-stack.decay * np.minimum(life, end[:, None]) / RELAXATION))
    stiff = abs(stack.poles).max(axis=1) > _MAX_STIFFNESS * stack.decay.min(axis=1)
    k = np.flatnonzero(~stiff & (counts.sum(axis=1) <= _MAX_PANELS) & (end > 0) & np.isfinite(stack.W).all(axis=(1, 2)))
    if not len(k):
        return values, errors
    stack, life, tail_start, end = stack[k], life[k], tail_start[k], end[k]
    system, starts, widths = _panels(stack.decay, most[k], counts[k].astype(int), life, tail_start, end)

    # Beyond `tail_start`, each half-period is the one before times -exp(-decay pi / frequency).
    slowest = stack.decay[np.arange(len(k)), life.argmax(axis=1)]
    tail = -1 / np.expm1(-slowest * np.where(tail_start < end, end - tail_start, np.inf))
    weights = widths * np.where(starts >= tail_start[system], tail[system], 1.0)
    samples = _samples(stack, life, system, starts, widths, weights)

    first = np.flatnonzero(np.diff(system, prepend=-1))
    shape = samples.shape[2:]  # (panel, output, block)
    rough = np.add.reduceat(rough_integrals(samples).sum(axis=2), first)
    tolerance = np.repeat((rough * TOLERANCE / (np.bincount(system)[:, None] * shape[2]))[system], shape[2])
    found = norm_integrals(samples.reshape(len(samples), ORDER, -1), tolerance).reshape(2, *shape)
    found[1] += interpolation_errors(samples)
    value, error = np.add.reduceat(found.sum(axis=3), first, axis=1)

    # The modes must not cancel each other, and must give the static gain that A itself does.
    miss = stack.size((stack.seen / stack.poles[:, None]) @ stack.driven + stack.static_gain(stack.B, 0 * stack.D))
    sound = ((stack.terms.sum(axis=2) <= _MAX_CANCELLATION * value) & (miss <= _MAX_MISS * value)).all(axis=1)
    value += stack.size(stack.D)
    values[k[sound]], errors[k[sound]] = value[sound], (error + TRUNCATION * value)[sound]
    return values, errors


def _lives(stack: ModalStack) -> tuple[Array, Array, Array]:
    """When each mode has died away; from when one oscillation is all that is left, if it lasts; and when to stop.

    Of a conjugate pair only the upper pole is followed.
    """
    life = np.where((stack.shares > 0) & (stack.poles.imag >= 0), SETTLED / stack.decay, 0.0)
    last = stack.poles[np.arange(len(life)), life.argmax(axis=1)]
    others, longest = np.sort(np.column_stack([0 * life[:, 0], life]), axis=1)[:, -2:].T
    half_period = np.pi / np.maximum(last.imag, -last.real / 8)
    rings = others + half_period < longest / 2
    tail_start, end = np.where(rings, [others, others + half_period], longest)
    return life, tail_start, end


def _panels(
    decay: Array, most: Array, counts: NDArray[np.intp], life: Array, tail_start: Array, end: Array
) -> tuple[NDArray[np.intp], Array, Array]:
    """Each panel's system, start and width. A system's edges are those of all its modes."""
    mode = np.repeat(np.arange(counts.size), counts.ravel())
    step = np.arange(len(mode)) - (counts.cumsum() - counts.ravel())[mode]
    times = -RELAXATION / decay.ravel()[mode] * np.log1p(-step / most.ravel()[mode])
    fixed = np.minimum(np.column_stack([life, tail_start, end]), end[:, None])
    system = np.concatenate([mode // decay.shape[1], np.repeat(np.arange(len(fixed)), fixed.shape[1])])
    times = np.concatenate([times, fixed.ravel()])
    order = np.lexsort((times, system))
    system, times = system[order], times[order]
    kept = np.diff(times) > 0  # the next system starts again from 0
    return system[:-1][kept], times[:-1][kept], np.diff(times)[kept]


def _samples(
    stack: ModalStack, life: Array, system: NDArray[np.intp], starts: Array, widths: Array, weights: Array
) -> Array:
    """The impulse response times its panel's weight, indexed (component, node, panel, output, block)."""
    count, outputs, n = stack.seen.shape
    residues = np.einsum("kpn,knm->knpm", stack.seen, stack.driven * (1 + (stack.poles.imag > 0))[..., None])
    exponents = (starts[:, None] + widths[:, None] * NODES)[..., None] * stack.poles[system, None]
    modes = np.exp(exponents, out=np.zeros_like(exponents), where=(starts[:, None] < life[system])[:, None])
    samples = (modes @ residues.reshape(count, n, -1)[system]).real * weights[:, None, None]
    samples = samples.reshape(len(system), ORDER, outputs, -1)
    return np.ascontiguousarray(samples.swapaxes(0, 1)[None] if stack.box else samples.transpose(3, 1, 0, 2)[..., None])
