"""A design's first faults, as the switched model and as the averaged model have them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from converters.faults import Outcome
from coverage_fdir.analysis.chain.fault_model import FaultModel, strict_in_all_regimes
from coverage_fdir.analysis.findings.fmea import Case, first_cases
from coverage_fdir.analysis.regimes import fault_models_of
from coverage_fdir.analysis.result import Analysis
from coverage_fdir.analysis.run import study
from coverage_fdir.analysis.steady.set_choice import SetChoice
from coverage_fdir.design.built_in_models import switched_hardware
from coverage_fdir.design.model import Design
from coverage_fdir.errors import InputError
from coverage_fdir.simulation.switched_model import on_switched_model


class UnsettledError(InputError):
    """The healthy circuit has no stable steady state."""


class FirstFaults(NamedTuple):
    """The model of each regime, and the cases of each first fault by name."""

    fault_models: Sequence[FaultModel]
    cases: Mapping[str, Sequence[Case]]


def design_of(subject: Analysis | Design) -> Design:
    return subject.design if isinstance(subject, Analysis) else subject


def switched_faults(subject: Analysis | Design) -> FirstFaults:
    """Return those of the switched model. Raises `InputError` unless there is a circuit, with a steady state."""
    design = on_switched_model(design_of(subject))
    if isinstance(subject, Analysis) and design is subject.design:
        faults = _as_analysed(subject)
    else:
        fault_models = fault_models_of(design, SetChoice(exact=True))
        faults = FirstFaults(fault_models, first_cases(fault_models))
    for fault_model in faults.fault_models:
        reason = fault_model.steady.verdict(fault_model.converter.healthy).reason
        if reason:
            raise UnsettledError(
                f"At switch level the healthy circuit does not work: {reason.rstrip('.')}. Mend that first."
            )
    return faults


def held_by_averaging(subject: Analysis | Design) -> set[str | None]:
    """Return the faults after which an averaged model has every limit holding, with None for no fault."""
    design = design_of(subject)
    if switched_hardware(design.converter):
        return set()
    if not isinstance(subject, Analysis):
        subject = study(replace(design, options=replace(design.options, max_faults=1)))
    if not subject.valid:
        return set()
    faults = _as_analysed(subject)

    def holds(case: Case) -> bool:
        healthy = design.converter.healthy
        verdict = strict_in_all_regimes(faults.fault_models, healthy, case.fault.name, as_designed(case))
        # A pass that the model cannot vouch for still stands in the content reading.
        return bool(verdict.inside) or not verdict.examined

    return {None, *(name for name, cases in faults.cases.items() if all(map(holds, cases)))}


def as_designed(case: Case) -> Outcome:
    """Return the handled outcome if it can happen, or else another that can."""
    possible = (outcome for outcome in case.fault.outcomes if outcome.probability)
    return max(possible, key=lambda outcome: (outcome.label == "handled", outcome.assessed))


def _as_analysed(result: Analysis) -> FirstFaults:
    details = result.details
    return FirstFaults(details.fault_models, details.cases)
