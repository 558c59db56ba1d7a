"""Q and MTTF of a large chain beside Storm, and the time that a small generated chain takes.

The large system has 16 distinct parts and works while any of them does: 65,536 states and 524,288 transitions.
Each side starts from the 16 rates. Storm reads its own compact form, one Boolean per part.
"""

import math
import multiprocessing
import tempfile
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from benchmarks.harness import Row, duration, timed
from coverage_fdir.markov import MarkovModel

RATES = np.linspace(1e-5, 2.5e-5, 16).tolist()
MISSION_HOURS = 200_000
STORM_SECONDS = 120


def from_arrays():
    states, bits = np.arange(2 ** len(RATES)), 1 << np.arange(len(RATES))
    sources, parts = np.nonzero(states[:, None] & bits == 0)
    rates = np.array(RATES)[parts]
    model = MarkovModel.from_arrays(sources, sources | bits[parts], rates, size=len(states), failed=states[-1:])
    return model.unreliability(MISSION_HOURS), model.mttf()


def from_tuples():
    states, parts = range(2 ** len(RATES)), [(1 << k, rate) for k, rate in enumerate(RATES)]
    transitions = ((state, state | bit, rate) for state in states for bit, rate in parts if not state & bit)
    model = MarkovModel(transitions, initial=0, failed=states[-1:])
    return model.unreliability(MISSION_HOURS), model.mttf()


def time_storm():
    import stormpy

    parts = range(len(RATES))
    lines = [
        "ctmc",
        "module parts",
        *(f"dead{k} : bool init false;" for k in parts),
        *(f"<> !dead{k} -> {RATES[k]!r}:(dead{k}'=true);" for k in parts),
        "endmodule",
        f'label "failed" = {" & ".join(f"dead{k}" for k in parts)};',
        'rewards "hours" true : 1; endrewards',
    ]

    def solve(path):
        program = stormpy.parse_prism_program(str(path))
        asked = stormpy.parse_properties(f'P=? [F<={MISSION_HOURS} "failed"]; R{{"hours"}}=? [F "failed"]', program)
        chain = stormpy.build_model(program, asked)
        results = [stormpy.model_checking(chain, p, only_initial_states=True) for p in asked]
        return [float(result.get_value(chain.initial_states[0])) for result in results]

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "parts.prism")
        path.write_text("\n".join(lines))
        return timed(lambda: solve(path))


def storm():
    """Storm's answers and time, or why there are none. It runs in a process of its own, which can be stopped."""
    if not find_spec("stormpy"):
        return "stormpy is not installed"
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        try:
            return pool.apply_async(time_storm).get(STORM_SECONDS)
        except multiprocessing.TimeoutError:
            return f"Storm gave no answer in {STORM_SECONDS} s"


def large(job, form, peer):
    work, target = f"Q and MTTF of a 65,536-state chain, built from {form}", "faster, agreeing to 1e-9"
    answers, seconds = timed(job)
    np.testing.assert_allclose(answers[0], math.prod(-math.expm1(-r * MISSION_HOURS) for r in RATES), rtol=1e-12)
    if isinstance(peer, str):
        return Row(work, duration(seconds), peer, target, met=False)
    gap = np.abs(np.divide(peer[0], answers) - 1).max()
    if not gap <= 1e-9:
        return Row(work, f"differs from Storm by {gap:.0e}", "Storm", target, met=False)
    return Row(work, f"{duration(seconds)}, within {gap:.0e}", f"Storm: {duration(peer[1])}", target, seconds < peer[1])


def small():
    """Nine units in parallel, each fault covered with probability 0.99."""
    units = np.arange(9)
    sources, targets = np.tile(units, 2), np.append(units + 1, np.full(9, 9))
    rates = np.outer([0.99, 0.01], 1e-6 * (9 - units)).ravel()

    def job():
        model = MarkovModel.from_arrays(sources, targets, rates, size=10, failed=[9])
        return model.distribution(25_000), model.occupancy(25_000), model.mttf()

    (_, _, mttf), seconds = timed(job, repeats=200)
    np.testing.assert_allclose(mttf, np.sum(0.99**units / (1e-6 * (9 - units))), rtol=1e-12)
    return Row(
        "A 10-state chain: build, distribution, occupancy, MTTF", duration(seconds), "", "0.5 ms", seconds < 5e-4
    )


def run():
    peer = storm()
    return [large(from_arrays, "arrays", peer), large(from_tuples, "tuples", peer), small()]
