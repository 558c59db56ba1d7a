"""The ARCH-COMP linear benchmarks: the published verdicts, with the time and memory that each takes."""

import multiprocessing
import os
import resource
import sys
from pathlib import Path

import numpy as np

from benchmarks.harness import Row, duration, timed
from coverage_fdir.reachability.worst_case import worst_case
from coverage_fdir.sets import Box

# The directions in which the output is limited, a limit that holds, and one that fails.
VERDICTS = {"building": ((1,), 5.1e-3, 4e-3), "iss": ((1, -1), 7e-4, 5e-4)}


def measure(path, signs):
    """The states, peak, error, seconds and largest resident bytes. Run it in a process of its own."""
    model = dict(np.load(path))
    system = model["A"], model["B"], Box(model["u_lo"], model["u_hi"])
    setting = {"outputs": model["C"], "horizon": model["T"], "initial": Box(model["x0_lo"], model["x0_hi"])}
    found, seconds = timed(lambda: [worst_case(*system, sign, **setting) for sign in signs])
    peak = max(found, key=lambda case: case.value)
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return len(model["A"]), peak.value, peak.error, seconds, memory


def run():
    folder = os.environ.get("COVERAGE_FDIR_SAMPLES")
    if not folder:
        return []
    rows = []
    for name, (signs, holds, fails) in VERDICTS.items():
        # A spawned process would inherit this one's memory record on Linux; a fork server's children do not.
        with multiprocessing.get_context("forkserver").Pool(1) as pool:
            states, peak, error, seconds, memory = pool.apply(measure, (Path(folder, "lti", f"{name}.npz"), signs))
        if not fails < peak - error <= peak + error < holds:
            raise AssertionError(f"The peak of {name} is {peak:g}, not between {fails:g} and {holds:g} as published.")
        rows.append(
            Row(
                f"Worst case of ARCH-COMP {name} ({states} states, 20 s)",
                f"{duration(seconds)}, {memory / 1e6:.0f} MB; peak {peak:.4g}",
                f"published: {holds:g} holds, {fails:g} fails",
                "under 10 s and 1 GB",
                seconds < 10 and memory < 1e9,
            )
        )
    return rows
