"""The switched circuit's own worst case for one limit, where its cycle map does not hold. It is an estimate."""

import math
from collections.abc import Sequence
from functools import partial

from coverage_fdir.analysis.steady.circuit_runs import CircuitRuns
from coverage_fdir.analysis.steady.input_search import InputSearch
from coverage_fdir.analysis.steady.margin import CircuitExcursion, Margin, SearchResult
from coverage_fdir.analysis.steady.waveform import Waveform, worst_waveform
from coverage_fdir.arrays import Array


def search_circuit(
    margin: Margin,
    circuit: CircuitRuns,
    *,
    seen: float | None = None,
    hints: Sequence[Array] = (),
    replay_may_stand: bool = False,
) -> SearchResult | None:
    """Return the worst case that a search finds, or None where the margin's own figures stand.

    Args:
        margin: With its replay, if there was one.
        circuit: Runs the inputs.
        seen: The excursion of some other run, if that is the reason to search.
        hints: Inputs to start from, each with a row for each period.
        replay_may_stand: Whether the replay stays the worst case if no other single step goes further.
    """
    settings, linear = circuit.problem.settings.search, margin.linear.excursion
    at_rest = max(map(margin.resting_excursion, circuit.points.all))
    replay = margin.replay or CircuitExcursion(at_rest, at_rest)
    worst_known = max(linear, *replay) if seen is None else seen
    if not _could_change_verdict(margin, circuit, at_rest, worst_known, is_seen=seen is not None):
        return None

    far_enough = _far_enough(margin, circuit)
    if replay.peak >= far_enough:
        return SearchResult(*replay, linear, margin.linear.waveform) if replay.peak < linear else None

    search = InputSearch(circuit.drives, partial(circuit.try_input, margin), far_enough, settings)
    search.survey([*_linear_worst_inputs(margin, circuit), *hints])
    nothing_worse = search.best.excursion <= max(replay) + settings.same_peak * abs(worst_known)
    if replay_may_stand and nothing_worse and not circuit.drives.free:
        return None

    allowance = settings.allowance_after_survey
    peak = max(search.best.excursion, replay.peak, at_rest)
    allowance_decides = peak <= margin.headroom < peak + allowance * (peak - at_rest)
    if allowance_decides or _is_healthy(circuit):
        search.refine()
        allowance = settings.allowance_after_climbing
        peak = max(search.best.excursion, replay.peak, at_rest)

    judged = peak + allowance * (peak - at_rest)
    if search.best.excursion > far_enough:
        judged = max(judged, linear)  # the linear figure stands in for the inputs that were not tried
    waveform = Waveform.from_periods(circuit.drives.deviations(search.best.drive), circuit.period)
    return SearchResult(max(circuit.replay(margin, waveform).mean, replay.mean), peak, judged, waveform)


def _could_change_verdict(
    margin: Margin, circuit: CircuitRuns, at_rest: float, worst_known: float, is_seen: bool
) -> bool:
    """Return whether an input that the linear model missed could matter to this limit."""
    if not circuit.drives.moving or at_rest > margin.headroom:
        return False
    if is_seen and not circuit.drives.free:
        return True  # single steps are few, so all are tried for the sake of the figure
    safe_ratio = circuit.problem.settings.search.safe_ratio
    return margin.headroom - at_rest < safe_ratio * (worst_known - at_rest)


def _far_enough(margin: Margin, circuit: CircuitRuns) -> float:
    """Return the excursion at which the search may stop. After a fault, a crossing is all that the verdict needs."""
    if _is_healthy(circuit):
        return math.inf
    return margin.headroom if circuit.drives.free else max(margin.headroom, margin.linear.excursion)


def _is_healthy(circuit: CircuitRuns) -> bool:
    return circuit.configuration == circuit.problem.converter.healthy


def _linear_worst_inputs(margin: Margin, circuit: CircuitRuns) -> list[Array]:
    """Return the worst input of each operating point that has an exact set, with a row for each period."""
    known = [point for point in circuit.points.all if not math.isnan(point.exact.error[margin.row])]
    return [worst_waveform(point, margin.row, margin.limit.sign).per_period(circuit.period) for point in known]
