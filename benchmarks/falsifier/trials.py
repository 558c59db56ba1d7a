"""One design for each seed: drawn, analysed and searched."""

import time
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

from benchmarks.falsifier.designs import KINDS, loaded, random_document
from benchmarks.falsifier.search import SCENARIOS, Findings, falsify
from benchmarks.harness import Row, duration
from coverage_fdir import InputError, SolverError
from coverage_fdir.analysis.run import study

_NOTHING_TRIED = Findings(False, 0, 0, 0, ())


class Trial(NamedTuple):
    """One seed. `trouble` says why its design was not analysed, and `seconds` are of CPU."""

    seed: int
    document: dict | None
    findings: Findings
    seconds: float
    trouble: str = ""

    def __str__(self):
        found = self.findings
        verdict = f"{found.covered} of {found.faults} faults covered" if found.is_valid else self.trouble or "invalid"
        head = f"Seed {self.seed} ({', '.join(KINDS[self.seed % len(KINDS)])}): {verdict}, {duration(self.seconds)}"
        return "\n".join([head, *(f"  CROSSED, seed {self.seed}, {crossing}" for crossing in found.crossings)])


def trial(seed, scenarios=SCENARIOS):
    """Return the `Trial` of one seed."""
    start = time.process_time()
    document, findings, trouble = random_document(seed), _NOTHING_TRIED, "no working design was drawn"
    if document:
        try:
            analysis = study(loaded(document))
        except (InputError, SolverError) as error:
            trouble = f"refused: {error}"
        else:
            findings, trouble = falsify(analysis, seed, scenarios), ""
    return Trial(seed, document, findings, time.process_time() - start, trouble)


def trials(seeds, jobs=1):
    """Yield the `Trial` of each seed, in order."""
    if jobs == 1:
        yield from map(trial, seeds)
        return
    with ProcessPoolExecutor(jobs) as pool:
        yield from pool.map(trial, seeds)


def summary(done):
    """Return the row for these trials. It is not met by a search in which most designs had nothing to falsify."""
    found = [each.findings for each in done]
    valid, with_cover = sum(each.is_valid for each in found), sum(each.covered > 0 for each in found)
    crossings = sum(len(each.crossings) for each in found)
    tried = (
        f"{valid} valid, {with_cover} with a covered fault; {sum(each.covered for each in found)} covered faults "
        f"of {sum(each.faults for each in found)}; {sum(each.scenarios for each in found):,} scenarios"
    )
    measured = f"{crossings} crossings, in {duration(sum(each.seconds for each in done))} of CPU"
    target = "no crossing; over half have a covered fault"
    is_met = not crossings and 2 * with_cover > len(done)
    return Row(f"The falsifier on {len(done)} random designs", measured, tried, target, is_met)
