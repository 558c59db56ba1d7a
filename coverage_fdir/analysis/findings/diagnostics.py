"""The warnings of an analysis: where the design misses its own limits, and where its models are out of range."""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence

import numpy as np

from coverage_fdir.analysis.chain.fault_model import FaultModel
from coverage_fdir.analysis.chain.graph import HEALTHY, FaultChain
from coverage_fdir.analysis.findings.explanations import crossing, reached
from coverage_fdir.analysis.findings.fmea import Case
from coverage_fdir.analysis.steady.reach import TOO_WIDE, Reach
from coverage_fdir.analysis.steady.verdict import SteadySets
from coverage_fdir.analysis.transient.linear import Transients
from coverage_fdir.arrays import Array
from coverage_fdir.design.circuits.averaged import NO_FREEWHEELING
from coverage_fdir.errors import Notice
from coverage_fdir.readers.units import show
from coverage_fdir.results.records import FaultResult

INVALID = "invalid_design"
DISQUALIFYING = frozenset(
    {"duty_saturation", "discontinuous_conduction", "fast_pole", "voter_switches", "out_of_range"}
)
"""The codes with which a design is never recommended. A saturating transient is not one: a short usually brings it,
and only a design that handles the short in time gets that far."""
MODEL_RANGE = DISQUALIFYING | {"transient_saturation"}
"""The codes that say that the linear averaged model was used outside its range."""

_FEW_PERIODS = 2
_HOT, _WARM = 3, 0.01
"""A part is hot at this many times the healthy circuit's whole loss, and this share of what would burn it."""
_REMOTE = 0.01
_ROUGH = 0.1
_STILL = 1e-13
_SOME_LOAD = "A diode rectifier needs some load: give as the least what the feedback divider draws"
_REMEDIES = {
    "subharmonic": "Add slope compensation: a `ramp` of over half of what the sensed current would fall in a period",
    "unstable": "Check the loop's margins, and lower its gain or its crossover. If an input filter or a coupling "
    "capacitor rings, no gain will help: damp it with an RC, or give its real ESR",
    "min_duty": f"If the controller skips pulses at light load, leave min_duty out. {_SOME_LOAD}",
    "cannot regulate": f"Check the inputs' ranges, max_duty and current_limit. {_SOME_LOAD}",
}
_SECOND_BEST = {
    "fitted_set": "the exact set has too many dimensions to measure, so an ellipsoid fitted to it gives a rough share",
    "loose_ellipsoid": "the ellipsoid can cross a transient limit after a fault, and the exact set cannot",
    "sequence_fallback": "the earlier faults leave nothing of its set, so its coverage is taken on its own",
    "wide_ellipsoid": f"the ellipsoid is over {TOO_WIDE:g} times wider than the exact set, so its coverage may mislead",
}


def invalidity(fault_models: Sequence[FaultModel]) -> list[Notice]:
    """The one warning that the healthy design does not work, or crosses its own limits on the exact set."""
    for fault_model in fault_models:
        healthy, steady = fault_model.converter.healthy, fault_model.steady
        reach, reason = steady.sets_of(healthy).reach, steady.sets_of(healthy).reason
        where = f" at {fault_model.regime.label}" if fault_model.regime.label else ""
        if reason:
            return [Notice(INVALID, f"The healthy design does not work{where}: {reason.rstrip('.')}.{_remedy(reason)}")]
        reaches = [
            reach,
            steady.reach(healthy, fault_model.transients.limits) if reach and fault_model.transients.limits else None,
        ]
        extents = (extent for each in reaches if each for extent in each.extents)
        if crossed := [each for each in extents if not (each.proved or each.room >= each.furthest - each.error)]:
            worst = min(crossed, key=lambda each: each.depth)
            cause, remedy = crossing(worst)
            others = {each.stated.name: each for each in sorted(crossed, key=lambda each: -each.depth)}
            figures = [f"{name} ({reached(each)})" for name, each in others.items() if name != worst.stated.name]
            also = f" It crosses {' and '.join(figures)} too." if figures else ""
            retrim = (
                " If the controller follows the profile, set mission.retrim = true."
                if where and fault_model.converter.model != "switched"
                else ""
            )
            return [
                Notice(
                    INVALID, f"The healthy design misses its own requirements{where}: {cause}.{also} {remedy}.{retrim}"
                )
            ]
        for alarm in fault_model.transients.false_alarms():
            return [
                Notice(INVALID, f"A detector can fire with no fault{where}: {alarm}. Move its threshold, or filter it.")
            ]
    return []


def _remedy(reason: str) -> str:
    return next((f" {remedy}." for word, remedy in _REMEDIES.items() if word in reason), "")


def configuration_notices(
    fault_models: Sequence[FaultModel], chain: FaultChain, occupancy: Array, unreliability: float
) -> list[Notice]:
    """One warning of each kind, for the likeliest configuration that earns it. Those never survived do not matter.

    A doubt on configurations so unlikely that they could add little to Q gets the code `remote_doubt`.
    """
    entered, hours = defaultdict[Hashable, float](float, {fault_models[0].converter.healthy: 1.0}), occupancy.tolist()
    for edge in chain.edges:
        if edge.target >= HEALTHY:
            entered[chain.states[edge.target - HEALTHY].configuration] += edge.rate * hours[edge.source]
    found: dict[str, dict[Hashable, tuple[FaultModel, str]]] = defaultdict(dict)
    for fault_model in fault_models:
        for configuration in entered:
            for code, message in _range_warnings(fault_model.steady.sets_of(configuration)):
                found[code].setdefault(configuration, (fault_model, message))
        for code, configuration in fault_model.steady.fallbacks:
            if configuration in entered:
                found[code].setdefault(configuration, (fault_model, _SECOND_BEST[code]))
    notices = []
    for code, places in found.items():
        fault_model, message = places[likeliest := max(places, key=entered.__getitem__)]
        message = f"{_place(fault_model, likeliest)}: {message}."
        if more := len(places) - 1:
            message += f" Likewise in {more:,} more configuration{'s' * (more > 1)}."
        if sum(entered[configuration] for configuration in places) < _REMOTE * unreliability:
            code, message = "remote_doubt", f"{message} This bears on under {100 * _REMOTE:g} % of Q."
        notices.append(Notice(code, message))
    guarded = {guard.code for each in fault_models for reach in each.steady.reaches.values() for guard in reach.guards}
    # Sweep files keep only the codes, so one that they all know stands for any other guard's.
    if others := guarded.intersection(notice.code for notice in notices) - DISQUALIFYING:
        notices.append(Notice("out_of_range", f"The model is used outside its range: {', '.join(sorted(others))}."))
    if chain.uneven:
        message = "Coverage differs over the profile, and is averaged. The worst case is the safer figure"
        notices.append(Notice("uneven_coverage", f"{message}: {', '.join(sorted(chain.uneven))}."))
    stressed = {key: (each, *entry) for each in reversed(fault_models) for key, entry in each.rate_notices.items()}
    for (code, part), (fault_model, configuration, notice) in stressed.items():
        notices.append(Notice(code, f"{_place(fault_model, configuration)}, {part}: {notice.message}"))
    return notices


def _place(fault_model: FaultModel, configuration: Hashable) -> str:
    converter, label = fault_model.converter, fault_model.regime.label
    place = "When healthy" if configuration == converter.healthy else f"With {converter.describe(configuration)}"
    return f"{place}, at {label}" if label else place


def _range_warnings(sets: SteadySets) -> Iterator[tuple[str, str]]:
    if (reach := sets.reach) is None:
        return
    if not reach.nominal.model.period:  # a cycle map's doubts are settled by replays
        yield from _out_of_range(reach)
    if reach.regime.converter.model == "switched":
        yield from _hot_part(reach)
        if names := dict.fromkeys(each.stated.name for each in reach.extents if each.searched and each.proved):
            rests = "the verdict rests on a search of the inputs at switch level: an estimate, not a proof"
            yield "searched_limit", f"the linear model does not hold for {' and '.join(names)}, so {rests}"
    for extent in () if sets.exact else reach.extents:
        if abs(extent.own_room) < extent.ellipsoid and math.isnan(extent.own):
            yield (
                "unchecked_ellipsoid",
                "the model is too large for its exact set, so the ellipsoid may be far too wide",
            )
        if 0 <= extent.own_room < extent.ellipsoid and extent.proved:
            remedy = 'set analysis.set = "exact" to count it as met'
            yield "loose_ellipsoid", f"the ellipsoid crosses {extent.limit.name}, which the exact set clears; {remedy}"


def _hot_part(reach: Reach) -> Iterator[tuple[str, str]]:
    """Short of burning, only its rating says whether a part lasts, and the verdict does not know that."""
    from converters.switched.converter import Switched

    converter, places = reach.regime.converter, [point.w if any(point.w) else () for point in reach.points]
    assert isinstance(converter, Switched)
    if reach.configuration == converter.healthy:
        return
    usual = max(
        sum(each.power for each in converter.steady_states.burdens(converter.healthy, w).values()) for w in places
    )
    watts, name = max(
        (v.power, name) for w in places for name, v in converter.steady_states.burdens(reach.configuration, w).items()
    )
    if watts > _HOT * usual and watts > _WARM * converter.steady_states.most_loss:
        against = f"the whole healthy circuit loses {show(usual, 'W')}"
        yield "hot_part", f"{name} takes {show(watts, 'W')} for good, where {against}. It is taken to last: check that"


def _out_of_range(reach: Reach) -> Iterator[tuple[str, str]]:
    remedy = 'set analysis.model = "switched"'
    for guard, low, high in reach.breaches(reach.anchors):
        signal = reach.signals[guard.row]
        if math.isnan(low):
            yield guard.code, f"the range of {signal.name} could not be found, so it may be that {guard.consequence}"
            continue
        span = f"{signal.name} spans {show(low, signal.unit)} to {show(high, signal.unit)}"
        advice = f"; {remedy}" if reach.regime.converter.model == "averaged" else ""
        yield guard.code, f"{span}, so {guard.consequence} and the linear model does not hold{advice}"
    model, speeds = reach.nominal.model, np.abs(reach.nominal.poles)
    if speeds.min() <= _STILL * speeds.max():
        yield "frozen_state", "a mode never decays, and is taken to stay at its healthy operating value"
    if speeds.max() > model.fastest_pole:
        # Only a mode that the inputs stir counts, and an input's own lag is no pole of the converter.
        lags = [math.tau * entry.bandwidth for entry in reach.regime.inputs if entry.bandwidth]
        stirred = [speed for speed in np.abs(reach.nominal.response.modes) if not np.isclose(speed, lags).any()]
        if (fastest := max(stirred, default=0.0)) > model.fastest_pole:
            beyond = f"beyond half the switching frequency ({model.fastest_pole:.3g} rad/s)"
            yield "fast_pole", f"a pole at {fastest:.3g} rad/s lies {beyond}, so averaging does not hold; {remedy}"


def fault_notices(cases: Mapping[str, Sequence[Case]], results: Sequence[FaultResult]) -> list[Notice]:
    """Where a first fault's coverage or longest delay is less certain than it looks."""
    saturating, brief, averaged = [], [], []
    hopeful = [each.name for each in results if each.max_delay_seconds and NO_FREEWHEELING in each.assumes]
    for result in results:
        group = cases[result.name]
        if (
            result.max_delay_status == "not_evaluated"
            or not result.coverage
            or group[0].fault_model.converter.model == "switched"
        ):
            continue
        if any(_saturates(case, result.max_delay_seconds or 0.0) for case in group):
            saturating.append(result.name)
        steady = group[0].fault_model.steady
        if result.max_delay_seconds and not steady.options.ripple and steady.converter.ripple(steady.converter.healthy):
            averaged.append(result.name)
        reach = steady.sets_of(steady.converter.healthy).reach
        if reach and 0 < (result.max_delay_seconds or 0) < _FEW_PERIODS * math.pi / reach.nominal.model.fastest_pole:
            brief.append(result.name)
    rough = [result.name for result in results if result.coverage_error > _ROUGH * result.uncovered > 0]
    seen = {
        status: [
            each.name
            for each in results
            if each.detection and each.detection.status == status and each.strict_uncovered
        ]
        for status in ("wrong_phase", "unseen", "sometimes", "late")
    }
    seen["wrong_phase"] = [each.name for each in results if each.detection and each.detection.status == "wrong_phase"]
    messages = {
        "wrong_phase": (seen["wrong_phase"], "A detector can isolate a sound phase, so check its threshold"),
        "unseen_fault": (
            seen["unseen"] + seen["sometimes"],
            "No detector or fuse is sure to see these, which are not survived",
        ),
        "late_detection": (seen["late"], "These are seen too late, so lower the threshold, the filter or the latency"),
        "optimistic_delay": (
            hopeful,
            'These longest delays may be too long. Set analysis.model = "switched" for the circuit\'s own',
        ),
        "rough_coverage": (rough, f"The numerical error is over {100 * _ROUGH:g} % of the uncovered share"),
        "transient_saturation": (saturating, "A duty ratio can saturate in the transient, which is taken as linear"),
        "brief_delay": (brief, f"The longest delay is under {_FEW_PERIODS} switching periods, so it is only a guide"),
        "ripple_ignored": (
            averaged,
            "Ripple shortens these longest delays; set analysis.ripple = true to allow for it",
        ),
    }
    return [Notice(code, f"{message}: {', '.join(names)}.") for code, (names, message) in messages.items() if names]


def _saturates(case: Case, longest: float) -> bool:
    fault_model, outcome = case.fault_model, case.main
    if (
        fault_model.steady.enter(
            fault_model.converter.canonical(outcome.configuration), fault_model.steady.full_depths
        )[0].inside
        == 0
    ):
        return False
    delay = max(outcome.delay, longest)
    assert isinstance(fault_model.transients, Transients)
    return fault_model.transients.leaves_model(fault_model.converter.healthy, outcome._replace(delay=delay))
