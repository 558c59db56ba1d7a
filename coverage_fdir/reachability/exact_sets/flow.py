"""The response H exp(At), sampled on panels that widen as the fast modes die away.

Panel widths are powers of two apart, so every exponential comes from one Taylor series by squaring. No eigenvector
enters them, which makes repeated poles no special case, and no step depends on the units of the states or of time.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from coverage_fdir.arrays import Array
from coverage_fdir.errors import SolverError
from coverage_fdir.reachability.exact_sets.quadrature import NODES, ORDER
from coverage_fdir.reachability.model.conditioning import PARALLEL, Triangular, modes_of, triangular
from coverage_fdir.reachability.model.reduction import AXIS, Poles, eigenvalues

SETTLED = 23.0  # time constants, after which a mode is down to 1e-10
MAX_GROWTH = 200.0  # time constants of an unstable mode; the squares of more would overflow
MAX_SAMPLES = 30_000_000  # numbers in one sampled response
PHASE = 2.0  # |pole| x width, at which a panel's polynomial follows a mode to 2e-8
RELAXATION = 12.0  # time constants in which a mode fades enough for panels e times as wide
_MANY = 8  # neighbouring poles, beyond which the condition of their modes counts and not their number
_PERIODS = 32  # for which an undamped mode is followed

_TERMS = np.arange(1.0, 33.0)
_TAYLOR = NODES[:, None] ** _TERMS / np.cumprod(_TERMS)


@dataclass(frozen=True, eq=False)
class Mode:
    """A pole or a conjugate pair: -decay ± j frequency, in 1/s. An undamped mode has a decay of exactly 0."""

    decay: float
    frequency: float
    lag: float  # time constants by which neighbouring poles, through terms like t^k exp(-t), prolong it

    @property
    def speed(self) -> float:
        """How fast it changes: |pole|, or more with neighbours."""
        return math.hypot(self.decay * (1 + self.lag / 8), self.frequency)

    @property
    def life(self) -> float:
        """The time after which it has died away, or else has shown what it does."""
        if self.decay:
            return (SETTLED + self.lag) / abs(self.decay)
        return _PERIODS * 2 * math.pi / self.frequency if self.frequency else 0.0


@dataclass(frozen=True, eq=False)
class Flow:
    """dx/dt = A x and its time scales."""

    A: Array
    modes: list[Mode]
    rate: float  # the spectral radius of |A|, a norm that no choice of units changes
    form: Triangular | None  # the states to work in, where the modes are nearly parallel

    @property
    def stable(self) -> bool:
        """Whether every mode dies away."""
        return all(mode.decay > 0 for mode in self.modes)

    @property
    def growth(self) -> float:
        """The rate of the most unstable mode, or 0."""
        return max([0.0, *(-mode.decay for mode in self.modes)])

    @property
    def settling_time(self) -> float:
        """The life of the longest-lived mode; with an unstable one, the time in which it grows by 1e10."""
        if self.growth:
            return SETTLED / self.growth
        return max((mode.life for mode in self.modes), default=0.0) or 1.0


def flow(A: Array) -> Flow:
    """The time scales of A."""
    poles, condition, plain_condition = modes_of(A)
    form = triangular(A) if condition > PARALLEL else None
    rate = max(map(abs, eigenvalues(abs(A)).tolist()), default=0.0)
    width = AXIS * rate
    neighbours = (abs(poles[:, None] - poles) < -poles.real).sum(axis=0).tolist()
    # However many they are, as in a rod cut into slices, modes that are well apart cannot prolong each other much.
    most = _MANY + math.log(max(plain_condition, 1.0)) if plain_condition < 1e12 else math.inf
    modes = [
        Mode(
            -pole.real if abs(pole.real) > width else 0.0,
            pole.imag * (pole.imag > width),
            3.0 * min(max(near - 1, 0), most),
        )
        for pole, near in zip(poles.tolist(), neighbours, strict=True)
        if pole.imag >= 0
    ]
    return Flow(A, modes, rate, form)


def sample(flow: Flow, H: Array, B: Array | None, span: float, repeats: int = 1) -> tuple[Array, Array]:
    """Panel widths that add up to `repeats` spans, and H exp(At) B indexed (node, panel, row, column).

    No panel is wider than a span or straddles two. B = None stands for the identity.
    """
    n, rows = len(flow.A), len(H)
    columns = n if B is None else B.shape[1]
    step, counts = _grid(flow, span, repeats)
    total = sum(counts)
    if total * max(rows, 1) * max(ORDER * columns, n) > MAX_SAMPLES:
        raise SolverError(
            f"Following this model for {span * repeats:.3g} s takes {total:,} time steps, too many for its size. "
            "Reduce the model or its outputs, damp a mode that rings for too long, or shorten the horizon."
        )
    A = flow.A
    if form := flow.form:
        A, H, B = form.T, H @ form.basis, form.inverse if B is None else form.inverse @ B
    starts, samples = np.empty(((total + 1) * rows, n)), np.empty((ORDER, total * rows, columns))
    starts[:rows] = H
    identity = np.eye(n)[None].repeat(ORDER, axis=0)
    # F = exp(A t) - I keeps the digits of a slow mode, which would be lost beside the 1 in a stiff system.
    F = _taylor(A * step)
    first = 0
    for count in counts:
        E, last = F + identity, first + count * rows
        if count:
            march(starts[first : last + rows], rows, E[-1])
            np.matmul(starts[first:last], E if B is None else E @ B, out=samples[:, first:last])
        first = last
        F += F @ E
    widths = np.array([step * 2**level for level in range(len(counts))]).repeat(counts)
    return widths, samples.reshape(ORDER, total, rows, columns)


def runaway_rows(flow: Flow, H: Array, B: Array, forcing: Array) -> NDArray[np.bool_]:
    """For each row h, whether an undamped mode lets h'x grow for ever under dx/dt = A x + B u + forcing.

    The residue of (sI - A)^-1 at such a pole says whether the inputs pump it or the forcing drives it outwards.
    A residue that is itself unbounded marks a repeated pole, whose free response grows.
    """
    poles: Poles = np.array([complex(-mode.decay, side * mode.frequency) for mode in flow.modes for side in (1, -1)])
    runaway = np.zeros(len(H), bool)
    for frequency in {mode.frequency for mode in flow.modes if not mode.decay}:
        distances = abs(poles - 1j * frequency)
        shift = 1e-5 * min(distances[distances > 1e3 * AXIS * flow.rate], default=flow.rate or 1e-10)
        near, far = (s * np.linalg.inv((s + 1j * frequency) * np.eye(len(flow.A)) - flow.A) for s in (shift, 2 * shift))
        residue = H @ (2 * near - far)
        noise = 1e-8 * abs(H) @ (abs(near) + 1e5 * abs(far - near))
        runaway |= (abs(residue @ B) > noise @ abs(B)).any(axis=1)
        runaway |= (abs(H @ near) > 1.5 * abs(H @ far) + noise).any(axis=1)
        if not frequency:
            runaway |= residue.real @ forcing > noise @ abs(forcing)
    return runaway


def _grid(flow: Flow, span: float, repeats: int) -> tuple[float, list[int]]:
    """The narrowest panel, and how many there are of it and of each doubling of it."""
    fastest = max([flow.rate, *(mode.speed for mode in flow.modes)])
    levels = math.ceil(math.log2(max(span * fastest / PHASE, 1.0)))
    step = math.ldexp(span, -levels)
    end = repeats << levels
    # For each mode: the level that it allows at first, and the steps that it needs to fade for each further one.
    limits = [
        (-math.log2(step * mode.speed / PHASE), max(mode.decay * step, 1e-200), mode.lag)
        for mode in flow.modes
        if step * mode.speed
    ]
    doubling = RELAXATION * math.log(2)
    counts, time = [], 0
    for level in range(1, levels + 1):
        wait = 1.0  # no panel is wider than the time gone by, which suits the powers of t that integrators give
        for allowed, decay, lag in limits:
            if level > allowed:
                wait = max(wait, (lag + doubling * (level - allowed)) / decay)
        following = min(math.ceil(min(wait, end) / 2**level) << level, end)
        counts.append((following - time) >> (level - 1))
        time = following
        if time == end:
            return step, counts
    return step, [*counts, (end - time) >> levels]


def _taylor(M: Array) -> Array:
    """exp(M tau) - I at each node tau."""
    n = len(M)
    powers = np.empty((len(_TERMS) * n, n))
    powers[:n] = M
    filled = n
    while filled < len(powers):
        powers[:filled].dot(powers[filled - n : filled], powers[filled : 2 * filled])
        filled *= 2
    return (_TAYLOR @ powers.reshape(len(_TERMS), n * n)).reshape(ORDER, n, n)


def march(starts: Array, rows: int, E: Array) -> None:
    """From H in the first rows, fill in H E, H E^2, ... below it."""
    filled = rows
    while 2 * filled < len(starts):
        starts[:filled].dot(E, starts[filled : 2 * filled])
        filled, E = 2 * filled, E.dot(E)
    starts[: len(starts) - filled].dot(E, starts[filled:])
