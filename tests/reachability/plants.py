"""Systems that the tests of the reduction and of the ellipsoids share."""

import numpy as np

from coverage_fdir.sets import Box

PAPER_Q = np.diag([1.0, 400.0])
PAPER_BUCKS = [
    ([[-4000004, -2900004000], [5000, 0]], [[960, 0], [0, -5000]]),
    ([[-2000004, -1450002000], [5000, 0]], [[480, 0], [0, -5000]]),
]
"""(A, B) of the bucks of Domínguez-García and Krein with two phases and with one, for total current and voltage."""
RANGES = Box([-4.8, -15], [4.8, 15])


def buck(inductances, shared, ki=0.0, r=None, capacitor=1.0):
    """(A, B) of a buck with states i_1 .. i_N, v and, with integral action at ki rad/s, the integral of v.

    `inductances` and `capacitor` are factors on the nominal values. With `shared` it is the buck of Domínguez-García
    and Krein, whose phases all get one duty. Otherwise it is the 48 V buck, with feedback of each phase's own current.
    """
    N = len(inductances)
    L, C, nominal_r, duty, gain = (
        (5e-4, 2e-4, 2e-3, 0.24, 1.45e5 * 5) if shared else (4.7e-6, 4e-3, 5e-3, 12.15 / 48, 14.4)
    )
    r = nominal_r if r is None else r
    n = N + 1 + (ki > 0)
    A, B = np.zeros((n, n)), np.zeros((n, 2))
    A[:N, :N] = -r * np.eye(N) - (1000 if shared else 0.576 * np.eye(N))
    A[:N, N], B[:N, 0] = -1 - gain, duty
    A[N, :N], B[N, 1] = 1, -1
    if ki:
        A[:N, -1], A[-1, N] = -gain * ki, 1
    storage = np.r_[L * np.asarray(inductances), C * capacitor, [1.0] * (ki > 0)][:, None]
    return A / storage, B / storage


def random_stable(rng, n, m):
    A = rng.normal(size=(n, n))
    return A - (np.linalg.eigvals(A).real.max() + rng.uniform(0.1, 1)) * np.eye(n), rng.normal(size=(n, m))


def disguised(rng, A, B, C, time=1.0):
    """The same system with each state in units up to 1e5 either way, time rescaled, and every entry rounded anew."""
    d = 10.0 ** rng.uniform(-5, 5, len(A))
    A, B = (M * (1 + 2e-16 * rng.integers(-2, 3, M.shape)) for M in (A, B))
    return time * A * d / d[:, None], time * B / d[:, None], C * d
