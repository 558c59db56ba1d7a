"""The table of the parts' failure rates in the healthy converter."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence

from converters.faults import Fault
from coverage_fdir.analysis.chain.fault_model import FaultModel
from coverage_fdir.analysis.findings.fmea import Case
from coverage_fdir.arrays import Array
from coverage_fdir.results.records import RateResult


def rate_results(cases: Mapping[str, Sequence[Case]]) -> tuple[RateResult, ...]:
    """Return the rate of the first of each kind of part, with the factors behind it."""
    faults_by_part: dict[str, dict[FaultModel, Fault]] = defaultdict(dict)
    for group in cases.values():
        for case in group:
            if not math.isnan(case.rate):
                faults_by_part[case.fault.part].setdefault(case.fault_model, case.fault)
    return tuple(_rate_result(part, faults) for part, faults in faults_by_part.items())


def _rate_result(part: str, faults: Mapping[FaultModel, Fault]) -> RateResult:
    """`faults` has one fault of the part for each regime."""
    predictions = {each: each.rates.prediction(each.converter.healthy, fault) for each, fault in faults.items()}
    return RateResult(
        part=part,
        model=next(iter(predictions.values())).model,
        rate_per_hour=sum(each.rates.of_part(each.converter.healthy, fault) for each, fault in faults.items()),
        factors=_mission_means({each: prediction.factors for each, prediction in predictions.items()}),
        conditions=_mission_means({each: prediction.conditions for each, prediction in predictions.items()}),
    )


def _mission_means(tables: Mapping[FaultModel, Mapping[str, float | Array]]) -> dict[str, float]:
    """Return the average of each entry over the regimes and their rows."""
    keys = next(iter(tables.values()))
    return {key: sum(each.rates.share * each.rates.mean(table[key]) for each, table in tables.items()) for key in keys}
