"""A linear system with bounded inputs, in the one form that every bound starts from."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from coverage_fdir.arrays import Array
from coverage_fdir.errors import InputError
from coverage_fdir.reachability.model.arguments import (
    MAX_STATES,
    matrix,
    period_of,
    plant_arguments,
    require_shape,
    square_root,
)
from coverage_fdir.reachability.model.discrete import require_inside, visible_part
from coverage_fdir.reachability.model.reduction import (
    Poles,
    eigenvalues,
    observable_part,
    reachable_part,
    require_stable,
)
from coverage_fdir.sets import Box, Ellipsoid


@dataclass(frozen=True, eq=False)
class LinearSystem:
    """dx/dt = A x + B u + forcing and y = C x + D u + offset, for a normalised input u.

    With a `period` (s) it is in discrete time, and x[k+1] stands for dx/dt.

    The physical input is w = input_center + input_scale @ u. Each of `blocks`, a slice of u, is confined
    to its own unit ball: an ellipsoid is one block, and a box has one for each input.

    `minimal` sets `poles` to the eigenvalues of the unreduced A. It also measures the state from its
    equilibrium, so that `forcing` is zero and `offset` is the centre of the outputs' reachable set. `neglected`
    is what the modes that it took for noise would have added to each output's half-width.
    """

    A: Array
    B: Array
    C: Array
    D: Array
    blocks: tuple[slice, ...]
    input_center: Array
    input_scale: Array
    forcing: Array
    offset: Array
    poles: Poles | None = None
    period: float = 0.0
    neglected: Array | float = 0.0

    @property
    def joint(self) -> bool:
        """Whether the inputs share one ball."""
        return len(self.blocks) < self.B.shape[1]


def linear_system(
    A: Any, B: Any = None, Q: Any = None, outputs: Any = None, feedthrough: Any = None, period: Any = None
) -> LinearSystem:
    """The checked, unreduced system dx/dt = A x + B w, y = outputs @ x + feedthrough @ w.

    Q is the set of inputs: a matrix (w' Q^-1 w <= 1, possibly singular), an Ellipsoid or a Box.
    The outputs are the states by default. A state-space object may stand for A and B.
    A `period` (s), or the object's `dt`, puts it in discrete time.
    """
    period = period_of(period, A)
    A, B, Q, outputs, feedthrough = plant_arguments(A, B, Q, outputs, feedthrough)
    A = matrix("A", A, MAX_STATES)
    n = len(A)
    require_shape("A", A, (n, n), "one row and one column for each state")
    B = matrix("B", B, vector=(-1, 1) if n > 1 else (1, -1))
    m = B.shape[1]
    require_shape("B", B, (n, m), "one row for each state")
    C = np.eye(n) if outputs is None else matrix("outputs", outputs)
    p = len(C)
    require_shape("outputs", C, (p, n), "one column for each state")
    D = np.zeros((p, m)) if feedthrough is None else matrix("feedthrough", feedthrough, vector=(-1, 1 if m == 1 else m))
    require_shape("feedthrough", D, (p, m), "one row for each output and one column for each input")
    center, scale, blocks = input_set(Q, m)
    return LinearSystem(A, B @ scale, C, D @ scale, blocks, center, scale, B @ center, D @ center, period=period)


def input_set(Q: Any, inputs: int) -> tuple[Array, Array, tuple[slice, ...]]:
    """The centre, scale and blocks of an input set, as LinearSystem holds them."""
    if isinstance(Q, Box):
        lower, upper = Q.lower, Q.upper
        if len(lower) != inputs:
            raise InputError(f"The input box has {len(lower)} sides but B has {inputs} columns. Give one per input.")
        if not np.isfinite(upper - lower).all():
            raise InputError(f"The input box runs from {lower} to {upper}. Give every input a finite range.")
        return (lower + upper) / 2, np.diag((upper - lower) / 2), tuple(slice(j, j + 1) for j in range(inputs))
    center, shape = (Q.center, Q.psi) if isinstance(Q, Ellipsoid) else (np.zeros(inputs), matrix("Q", Q))
    require_shape("Q", shape, (inputs, inputs), "one row and one column for each input (or a Box of ranges)")
    return center, square_root(shape), (slice(0, inputs),)


def minimal(system: LinearSystem) -> LinearSystem:
    """The part of the system that the inputs reach and the outputs see, each state scaled to its own response.

    Stability is judged first. UnstableError is raised for a pole to the right of the imaginary axis, and for
    one on it that an input reaches, whether or not an output sees it. There may be no states left.
    """
    poles = eigenvalues(system.A)
    if system.period:
        return _minimal_discrete(system, poles)
    require_stable(system.A, poles)
    offset = system.offset
    if system.forcing.any():
        # A constant input may reach states that no varying input does, so it gets a reduction of its own.
        A, forcing, C = reachable_part(system.A, system.forcing[:, None], system.C, poles)
        offset = offset - C @ np.linalg.solve(A, forcing[:, 0])
    A, B, C = observable_part(*reachable_part(system.A, system.B, system.C, poles))
    inputs = system.blocks, system.input_center, system.input_scale
    return LinearSystem(A, B, C, system.D, *inputs, np.zeros(len(A)), offset, poles)


def select(system: LinearSystem, rows: Any) -> LinearSystem:
    """A minimal system with only these outputs (indices or a slice), reduced again to what they see."""
    rows = rows if isinstance(rows, slice) else np.atleast_1d(rows)
    if system.period:
        A, B, C, neglected = visible_part(system.A, system.B, system.C[rows], system.period)
        neglected += np.broadcast_to(system.neglected, len(system.C))[rows]
        return replace(system, A=A, B=B, C=C, D=system.D[rows], offset=system.offset[rows], neglected=neglected)
    A, B, C = observable_part(system.A, system.B, system.C[rows])
    inputs = system.blocks, system.input_center, system.input_scale
    return LinearSystem(A, B, C, system.D[rows], *inputs, np.zeros(len(A)), system.offset[rows], system.poles)


def static_gain(A: Array, B: Array, C: Array, D: Array, period: float) -> Array:
    """The steady outputs for each unit input, of a stable system."""
    return D + C @ np.linalg.solve(np.eye(len(A)) - A if period else -A, B)


def _minimal_discrete(system: LinearSystem, poles: Poles) -> LinearSystem:
    require_inside(poles, system.period)
    offset = system.offset
    if system.forcing.any():
        A, forcing, C, _ = visible_part(system.A, system.forcing[:, None], system.C, system.period)
        offset = static_gain(A, forcing[:, 0], C, offset, system.period)
    A, B, C, neglected = visible_part(system.A, system.B, system.C, system.period)
    return replace(system, A=A, B=B, C=C, forcing=0 * system.forcing, offset=offset, poles=poles, neglected=neglected)
