"""The warnings on the configurations that a design survives: where a model is out of range, or a figure second-best."""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence

import numpy as np

from coverage_fdir.analysis.chain.fault_model import FaultModel
from coverage_fdir.analysis.chain.graph import HEALTHY
from coverage_fdir.analysis.chain.solution import Solution
from coverage_fdir.analysis.findings.codes import DISQUALIFYING, HOT_PART
from coverage_fdir.analysis.steady.margin import Margin
from coverage_fdir.analysis.steady.points import OperatingPoints, breaches, pole_beyond_range
from coverage_fdir.errors import Notice
from coverage_fdir.readers.units import show

_USE_SWITCHED = 'set analysis.model = "switched"'
_SECOND_BEST = {
    "fitted_set": "the exact set has too many dimensions to measure, so an ellipsoid fitted to it gives a rough share",
    "loose_ellipsoid": "the ellipsoid can cross a transient limit after a fault, and the exact set cannot",
    "sequence_fallback": "the earlier faults leave nothing of its set, so its coverage is taken on its own",
    "wide_ellipsoid": "the ellipsoid is over {ratio:g} times wider than the exact set, so its coverage may mislead",
}

Finding = tuple[str, str]
"""A warning's code, and a clause that says what is the matter."""


def configuration_notices(fault_models: Sequence[FaultModel], solution: Solution) -> list[Notice]:
    """Return one warning of each kind, for the likeliest configuration that earns it."""
    entered = _probability_of_entering(fault_models[0].converter.healthy, solution)
    by_code: dict[str, dict[Hashable, tuple[str, FaultModel]]] = defaultdict(dict)
    for fault_model in fault_models:
        for configuration, (code, clause) in _findings(fault_model, entered):
            if configuration not in by_code[code]:
                by_code[code][configuration] = clause, fault_model
    remote_share = fault_models[0].settings.warnings.remote_share
    notices = [_notice(code, found, entered, remote_share, solution.unreliability) for code, found in by_code.items()]
    return [
        *notices,
        *_other_guards(fault_models, entered, notices),
        *_uneven_coverage(solution),
        *_rate_notices(fault_models),
    ]


def _probability_of_entering(healthy: Hashable, solution: Solution) -> dict[Hashable, float]:
    """Return it for each configuration that is ever survived."""
    entered, hours = defaultdict[Hashable, float](float, {healthy: 1.0}), solution.occupancy.tolist()
    for edge in solution.chain.edges:
        if edge.target >= HEALTHY:
            entered[solution.chain.states[edge.target - HEALTHY].configuration] += edge.rate * hours[edge.source]
    return entered


def _notice(
    code: str,
    found: Mapping[Hashable, tuple[str, FaultModel]],
    entered: Mapping[Hashable, float],
    remote_share: float,
    unreliability: float,
) -> Notice:
    """A doubt on configurations that could add little to Q is a `remote_doubt`. A hot part never is."""
    likeliest = max(found, key=entered.__getitem__)
    clause, fault_model = found[likeliest]
    message = f"{_place(fault_model, likeliest)}: {clause}."
    more = len(found) - 1
    if more:
        message += f" Likewise in {more:,} more configuration{'s' if more > 1 else ''}."
    is_remote = sum(entered[configuration] for configuration in found) < remote_share * unreliability
    if is_remote and code != HOT_PART:
        return Notice("remote_doubt", f"{message} This bears on under {100 * remote_share:g} % of Q.")
    return Notice(code, message)


def _other_guards(
    fault_models: Sequence[FaultModel], entered: Mapping[Hashable, float], notices: Sequence[Notice]
) -> Iterator[Notice]:
    """Sweep files keep only the codes, so one that they all know stands for those of a user's own guards."""
    unknown = {notice.code for notice in notices} - DISQUALIFYING
    if not unknown:
        return
    verdicts = [each.steady.verdict(configuration) for each in fault_models for configuration in entered]
    guards = {guard.code for verdict in verdicts if verdict.points for guard in verdict.points.model.dynamics.guards}
    if guards & unknown:
        yield Notice("out_of_range", f"The model is used outside its range: {', '.join(sorted(guards & unknown))}.")


def _uneven_coverage(solution: Solution) -> Iterator[Notice]:
    if solution.chain.uneven:
        message = "Coverage differs over the profile, and is averaged. The worst case is the safer figure"
        yield Notice("uneven_coverage", f"{message}: {', '.join(sorted(solution.chain.uneven))}.")


def _rate_notices(fault_models: Sequence[FaultModel]) -> Iterator[Notice]:
    """Yield each warning of a rate model once for each part, from the first regime that gave it."""
    first = {key: (each, found) for each in reversed(fault_models) for key, found in each.rates.notices.items()}
    for (code, part), (fault_model, (configuration, notice)) in first.items():
        yield Notice(code, f"{_place(fault_model, configuration)}, {part}: {notice.message}")


def _place(fault_model: FaultModel, configuration: Hashable) -> str:
    converter, label = fault_model.converter, fault_model.regime.label
    place = "When healthy" if configuration == converter.healthy else f"With {converter.describe(configuration)}"
    return f"{place}, at {label}" if label else place


def _findings(fault_model: FaultModel, entered: Mapping[Hashable, float]) -> Iterator[tuple[Hashable, Finding]]:
    """Yield each finding in one regime, with its configuration."""
    for configuration in entered:
        for finding in _findings_in(fault_model, configuration):
            yield configuration, finding
    ratio = fault_model.settings.sets.misleading_width
    for code, configuration in fault_model.steady.doubts:
        if configuration in entered:
            yield configuration, (code, _SECOND_BEST[code].format(ratio=ratio))


def _findings_in(fault_model: FaultModel, configuration: Hashable) -> Iterator[Finding]:
    points, margins, _, on_exact_sets, _ = fault_model.steady.verdict(configuration)
    if points is None:
        return
    if points.model.is_cycle_map:  # its doubts are settled by replays
        yield from _hot_part(fault_model, points)
        yield from _searched_limits(margins)
    else:
        yield from _crossed_guards(points)
        yield from _doubtful_poles(points)
    if not on_exact_sets:
        yield from _loose_ellipsoids(points, margins)


def _hot_part(fault_model: FaultModel, points: OperatingPoints) -> Iterator[Finding]:
    hot = fault_model.transients.hot_part(points)
    if hot:
        usual = f"the whole healthy circuit loses {show(hot.healthy_loss, 'W')}"
        takes = f"{hot.reference} takes {show(hot.loss, 'W')} for good"
        yield HOT_PART, f"{takes}, where {usual}. It is taken to last: check that"


def _searched_limits(margins: Sequence[Margin]) -> Iterator[Finding]:
    names = dict.fromkeys(margin.limit.name for margin in margins if margin.search and margin.holds)
    if names:
        rests = "the verdict rests on a search of the inputs at switch level: an estimate, not a proof"
        yield "searched_limit", f"the linear model does not hold for {' and '.join(names)}, so {rests}"


def _crossed_guards(points: OperatingPoints) -> Iterator[Finding]:
    advice = f"; {_USE_SWITCHED}" if points.model.problem.converter.model == "averaged" else ""
    for guard, low, high in breaches(points.anchors):
        signal = points.model.outputs.signals[guard.row]
        if math.isnan(low):
            yield guard.code, f"the range of {signal.name} could not be found, so it may be that {guard.consequence}"
        else:
            span = f"{signal.name} spans {show(low, signal.unit)} to {show(high, signal.unit)}"
            yield guard.code, f"{span}, so {guard.consequence} and the linear model does not hold{advice}"


def _doubtful_poles(points: OperatingPoints) -> Iterator[Finding]:
    problem, valid_up_to = points.model.problem, points.model.dynamics.fastest_pole
    speeds = np.abs(points.nominal.quick.poles)
    if speeds.min() <= problem.settings.warnings.frozen_mode * speeds.max():
        yield "frozen_state", "a mode never decays, and is taken to stay at its healthy operating value"
    fastest = pole_beyond_range(points)
    if fastest:
        beyond = f"beyond half the switching frequency ({valid_up_to:.3g} rad/s)"
        yield "fast_pole", f"a pole at {fastest:.3g} rad/s lies {beyond}, so averaging does not hold; {_USE_SWITCHED}"


def _loose_ellipsoids(points: OperatingPoints, margins: Sequence[Margin]) -> Iterator[Finding]:
    for margin in margins:
        headroom = margin.headroom_at(points.nominal)
        if not abs(headroom) < margin.ellipsoid_excursion(points):
            continue
        if math.isnan(margin.anchored_excursion(points)):
            yield (
                "unchecked_ellipsoid",
                "the model is too large for its exact set, so the ellipsoid may be far too wide",
            )
        if headroom >= 0 and margin.holds:
            remedy = 'set analysis.set = "exact" to count it as met'
            yield "loose_ellipsoid", f"the ellipsoid crosses {margin.limit.name}, which the exact set clears; {remedy}"
