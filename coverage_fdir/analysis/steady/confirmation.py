"""The third step: the margins of a cycle map, confirmed on the switched circuit.

A cycle map is that circuit's linear model, from one switching period to the next.
The input that is worst on the cycle map is replayed. If the circuit does much as the map said, the worse of the two
counts. If not, the map's figure is no evidence either way, and the circuit's own worst input is searched for.
"""

import math
from collections.abc import Hashable, Sequence
from dataclasses import replace

from converters.base import Converter
from coverage_fdir.analysis.steady.circuit_runs import CircuitRuns
from coverage_fdir.analysis.steady.circuit_search import search_circuit
from coverage_fdir.analysis.steady.margin import CircuitExcursion, Margin
from coverage_fdir.analysis.steady.points import OperatingPoints, may_saturate
from coverage_fdir.analysis.steady.waveform import worst_waveform


def confirm_on_circuit(
    margins: tuple[Margin, ...], points: OperatingPoints, configuration: Hashable
) -> tuple[Margin, ...]:
    """Return the margins with what the switched circuit shows of each. Without such a circuit, they are unchanged."""
    can_be_replayed = type(points.model.problem.converter).respond is not Converter.respond
    if not (points.model.is_cycle_map and can_be_replayed):
        return margins
    circuit = CircuitRuns(points, configuration, margins)
    # A signal may be in several spaces, and is run once for all of them.
    distinct = {(each.limit, each.row): each for each in reversed(margins) if not math.isnan(each.linear.excursion)}

    found = [_replayed(margin, circuit) for margin in distinct.values()]
    found = [_searched_if_replay_disagrees(margin, circuit) for margin in found]
    _try_other_corners([margin for margin in found if not margin.search], circuit)
    found = _searched_if_other_runs_go_further(found, circuit)

    confirmed = dict(zip(distinct, found, strict=True))
    return tuple(_verdict(margin, confirmed.get((margin.limit, margin.row), margin), circuit) for margin in margins)


def _verdict(linear: Margin, tested: Margin, circuit: CircuitRuns) -> Margin:
    """Return the final margin. No figure in it is milder than a run that was made for another limit."""
    search, replay, furthest = tested.search, tested.replay, circuit.furthest_tried(tested)
    if search:
        search = search._replace(peak=max(search.peak, furthest), judged=max(search.judged, furthest))
        return replace(linear, replay=replay, search=search, holds=search.judged <= linear.headroom)
    if replay:
        replay = replay._replace(peak=max(replay.peak, furthest))
        holds = linear.holds and max(linear.linear.excursion, *replay) <= linear.headroom
        return replace(linear, replay=replay, holds=holds)
    return linear


def _replayed(margin: Margin, circuit: CircuitRuns) -> Margin:
    """Return the margin with the replay of its worst input, unless the linear model leaves no doubt either way."""
    excursion, band = margin.linear.excursion, circuit.problem.settings.replay.doubt_band * margin.scale
    plainly_crossed = margin.headroom_at(margin.linear.point) < excursion - band
    plainly_clear = margin.headroom > excursion + band
    if plainly_crossed or (plainly_clear and not may_saturate(circuit.points.all)):
        return margin
    waveform = margin.linear.waveform.with_settling_time(circuit.period, circuit.problem.settings.replay)
    return replace(margin, replay=circuit.replay(margin, waveform))


def _searched_if_replay_disagrees(margin: Margin, circuit: CircuitRuns) -> Margin:
    if margin.replay is None:
        return margin
    settings, linear = circuit.problem.settings.replay, margin.linear.excursion
    overstates_ripple = _overstates_ripple(margin, margin.replay, circuit)
    if abs(margin.replay.mean - linear) <= settings.agreement * margin.scale and not overstates_ripple:
        return margin
    saturates = linear < margin.replay.mean and not overstates_ripple
    return replace(margin, search=search_circuit(margin, circuit, replay_may_stand=saturates))


def _overstates_ripple(margin: Margin, replay: CircuitExcursion, circuit: CircuitRuns) -> bool:
    """Return whether the ripple of some other corner fails the limit, or else takes much of its margin."""
    settings = circuit.problem.settings.replay
    is_crossed = max(replay.mean, margin.linear.excursion) > margin.headroom
    share = settings.agreement if is_crossed else settings.overstated_ripple
    return replay.mean - replay.peak > share * margin.scale


def _try_other_corners(trusted: Sequence[Margin], circuit: CircuitRuns) -> None:
    """Run the worst inputs of the corners at which the modulator saturates, unless a limit is crossed already.

    With a narrow margin, every corner's is run, since the circuit may rank them otherwise.
    """
    if not all(margin.excursion <= margin.headroom for margin in trusted):
        return
    settings = circuit.problem.settings.replay
    for margin in trusted:
        if margin.replay is None:
            continue
        is_narrow = margin.headroom - margin.excursion < settings.narrow_margin * margin.scale
        for point in circuit.points.all:
            is_untried = point is not margin.linear.point and not math.isnan(point.exact.error[margin.row])
            if is_untried and (is_narrow or may_saturate([point])):
                waveform = worst_waveform(point, margin.row, margin.limit.sign)
                longer = waveform.with_settling_time(circuit.period, settings)
                circuit.try_input(margin, longer.per_period(circuit.period))


def _searched_if_other_runs_go_further(margins: Sequence[Margin], circuit: CircuitRuns) -> list[Margin]:
    """Return the margins, with a search for each whose linear figure and replay both fall short of some other run."""
    agreement = circuit.problem.settings.replay.agreement
    hints = [margin.search.waveform.per_period(circuit.period) for margin in margins if margin.search]
    found = []
    for margin in margins:
        seen, expected = circuit.furthest_tried(margin), margin.excursion
        falls_short = seen > expected + agreement * margin.scale or seen > margin.headroom >= expected
        if falls_short and not margin.search:
            margin = replace(margin, search=search_circuit(margin, circuit, seen=seen, hints=hints))
        found.append(margin)
    return found
