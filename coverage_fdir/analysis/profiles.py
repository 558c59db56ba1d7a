"""A mission profile's worst case and its weighted MTBF, to stand beside the averaged result."""

import math
from dataclasses import replace

import numpy as np

from converters.base import Conditions
from coverage_fdir.analysis.batching import Task, run_batched
from coverage_fdir.analysis.chain.exits import Exits
from coverage_fdir.analysis.chain.expansion import content_chain
from coverage_fdir.analysis.chain.fault_model import FaultModel
from coverage_fdir.analysis.chain.solution import Solution, solve
from coverage_fdir.analysis.pipeline import strict_solution
from coverage_fdir.analysis.result import Analysis
from coverage_fdir.arrays import Array
from coverage_fdir.design.model import Regime
from coverage_fdir.results.records import ProfileResult


def with_profile(result: Analysis) -> Analysis:
    """Return the result with its `profile`.

    The worst case is the greatest Q over the regimes, each held at the row where its parts fail fastest.
    The weighted MTBF is the sum of share x MTBF over the rows: eq. 12 of doi:10.5772/intechopen.72130, with every
    row as a class of its own.
    """
    fault_models = result.details.fault_models
    totals = [_total_rates(fault_model) for fault_model in fault_models]
    hardest = [_row(each.regime, int(total.argmax())) for each, total in zip(fault_models, totals, strict=True)]
    held = run_batched([_held_at(each, regime) for each, regime in zip(fault_models, hardest, strict=True)])
    worst = max(range(len(held)), key=lambda place: held[place].unreliability)
    rates, shares = np.concatenate(totals), np.concatenate([np.atleast_1d(each.regime.shares) for each in fault_models])
    summary = ProfileResult(
        rows=len(rates),
        worst_case=_describe(hardest[worst]),
        worst_case_unreliability=held[worst].unreliability,
        worst_case_mttf_hours=held[worst].mttf,
        worst_case_mtbf_hours=_reciprocal(float(rates.max())),
        mtbf_hours=_reciprocal(float(shares @ rates)),
        weighted_mtbf_hours=float(shares @ (1 / rates)) if rates.all() else math.inf,
    )
    return replace(result, profile=summary)


def _held_at(fault_model: FaultModel, row: Regime) -> Task[Solution]:
    """Return the design's reading if one row of a regime lasted for the whole mission. Only the rates change."""
    design = fault_model.design
    exits = Exits([fault_model.with_rates_of(row)])
    content = solve((yield from content_chain(exits)), design.mission_hours)
    return strict_solution(exits, content, valid=True) if design.options.reading == "strict" else content


def _total_rates(fault_model: FaultModel) -> Array:
    """Return the rate per hour of any first fault, in each row of the regime."""
    healthy, total = fault_model.converter.healthy, np.zeros(np.size(fault_model.regime.shares))
    for fault in fault_model.whole_faults(healthy):
        total += fault.count * fault.share * fault_model.rates.prediction(healthy, fault).rate_per_hour
    return total


def _row(regime: Regime, row: int) -> Regime:
    """Return one row of a regime, as if it were the whole mission."""
    values = {
        name: float(column[row]) if np.ndim(column) else column for name, column in vars(regime.conditions).items()
    }
    return replace(regime, conditions=Conditions(**values), shares=1.0)


def _describe(regime: Regime) -> str:
    conditions = regime.conditions
    sun = f"{conditions.irradiance:.0f} W/m2" if conditions.irradiance is not None else ""
    return ", ".join(filter(None, (f"{conditions.ambient:.3g} C ambient", sun, regime.label)))


def _reciprocal(rate: float) -> float:
    return 1 / rate if rate else math.inf
