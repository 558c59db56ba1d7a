"""Many small systems of one shape, each in the coordinates of its modes.

A small system costs less in arithmetic than in calls to NumPy, so a stack of hundreds takes little longer than one.
What works on a stack vouches only for systems whose modes are plainly stable and well apart. It gives NaN for the
others, which are left to the general solvers. No system's result depends on the others in its stack.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from converters.linear import inverses
from coverage_fdir.arrays import Array
from coverage_fdir.reachability.model.modal import MAX_CONDITION, ROUNDING, SLOWEST, SLOWEST_STEP
from coverage_fdir.reachability.model.reduction import NEGLIGIBLE

Complex = NDArray[np.complex128]
Mask = NDArray[np.bool_]

_ARRAYS = ("A", "B", "C", "D", "poles", "V", "W")


@dataclass(frozen=True, eq=False)
class ModalStack:
    """dx/dt = A x + B u, or x[k+1] if `discrete`, and y = C x + D u, with A = V diag(poles) W. Systems come first.

    u lies in the unit `box`, or else in the unit ball.
    """

    A: Array
    B: Array
    C: Array
    D: Array
    poles: Complex
    V: Complex
    W: Complex
    box: bool
    discrete: bool

    def __getitem__(self, systems: Any) -> "ModalStack":
        return replace(self, **{name: getattr(self, name)[systems] for name in _ARRAYS})

    def size(self, M: NDArray[Any]) -> Array:
        """The most that each row of M makes of an input."""
        return abs(M).sum(axis=-1) if self.box else np.sqrt(np.vecdot(M, M).real)

    @cached_property
    def decay(self) -> Array:
        """Of each mode: its rate, or what it loses in a step."""
        return np.asarray(1 - abs(self.poles) if self.discrete else -self.poles.real, float)

    @cached_property
    def stable(self) -> Mask:
        """Whether every mode dies away so fast that it does not matter which of them are hidden."""
        return self.decay.min(axis=1) > (SLOWEST_STEP if self.discrete else SLOWEST * abs(self.poles).max(axis=1))

    @cached_property
    def seen(self) -> Complex:
        return self.C @ self.V

    @cached_property
    def driven(self) -> Complex:
        return self.W @ self.B

    @cached_property
    def terms(self) -> Array:
        """The furthest that each mode alone can take each output, indexed (system, output, mode)."""
        return abs(self.seen) * (self.size(self.driven) / self.decay)[:, None]

    @cached_property
    def shares(self) -> Array:
        """Each mode's greatest share in any output's `terms`; 0 if it is hidden."""
        totals = self.terms.sum(axis=2, keepdims=True)
        shares = (self.terms / np.where(totals > 0, totals, 1.0)).max(axis=1)
        return np.where(shares < NEGLIGIBLE, 0.0, shares)

    def static_gain(self, B: Array, D: Array) -> Array:
        """The steady outputs for each unit input, if these stood for B and D. All must be `stable`."""
        return D + self.C @ np.linalg.solve(np.eye(self.A.shape[1]) * self.discrete - self.A, B)

    def rough_half_widths(self) -> Array:
        """A cheap upper bound for each output; infinite where the modes are not well apart. All must be `stable`."""
        apart = abs(self.W).max(axis=(1, 2)) < MAX_CONDITION
        return np.where(apart[:, None], ROUNDING * (self.terms.sum(axis=2) + self.size(self.D)), np.inf)


def modal_stack(A: Array, B: Array, C: Array, D: Array, box: bool, discrete: bool = False) -> ModalStack:
    """A is often the same at several corners, and is then decomposed once."""
    keys = np.ascontiguousarray(A).reshape(len(A), -1).view(f"V{A[0].nbytes}")[:, 0]
    _, first, place = np.unique(keys, return_index=True, return_inverse=True)
    try:
        poles, V = (each.astype(complex) for each in np.linalg.eig(A[first]))
    except np.linalg.LinAlgError:
        poles, V = np.full((len(first), A.shape[1]), np.nan, complex), np.full(A[first].shape, np.nan, complex)
    return ModalStack(A, B, C, D, poles[place], V[place], inverses(V)[place], box, discrete)
