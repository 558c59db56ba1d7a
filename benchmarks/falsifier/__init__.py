"""Tries to falsify "covered": random designs, each run through random scenarios that its inputs admit.

It shares the circuit's engine and the list of faults with the analysis, but none of the scenario code.
`python -m benchmarks.falsifier FIRST LAST --jobs 2` tries a range of seeds.
"""

import os

# The matrices are small, so BLAS threads would only fight the workers for cores. NumPy reads this as it is imported.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

DESIGNS = 200


def run():
    from benchmarks.falsifier.trials import summary, trials

    return [summary(list(trials(range(DESIGNS), jobs=2)))]
