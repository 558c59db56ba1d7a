"""Each part's steady stresses against its ratings, and the life of the electrolytics."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from converters.base import NoOperatingPointError, Stress
from coverage_fdir.analysis.chain.fault_model import FaultModel
from coverage_fdir.analysis.details import Details
from coverage_fdir.analysis.steady.between import deviations_between
from coverage_fdir.analysis.steady.corners import extreme_deviations
from coverage_fdir.analysis.steady.lasting import RATED_QUANTITIES, Overstressed, in_words, part_stresses
from coverage_fdir.analysis.steady.points import OperatingPoints
from coverage_fdir.design.model import Design
from coverage_fdir.design.tables.safety import Ratings, stressed_parts
from coverage_fdir.errors import Notice, about
from coverage_fdir.rates import electrolytic_life
from coverage_fdir.readers.units import show
from coverage_fdir.results.safety import DeratingResult, PartLife, PartStress

_SAME = 1e-6  # a stress that is greater by less does not move the worst case to a later configuration


def derating_result(details: Details, valid: bool) -> DeratingResult:
    """Return each part's worst stresses in any configuration that keeps its limits, and the electrolytics' lives."""
    design = details.design
    assert design.derating is not None
    if not (valid or any(_overstressed(details))):
        return DeratingResult((), ())
    ratings = {part: design.derating.ratings(part, design) for part in stressed_parts(design)}
    analyses = [details, *details.corners]
    working = [each for each in analyses if each.judged.chain.states]
    lives = [
        min((_life(each, part, rated) for each in working), key=lambda life: life.life_hours)
        for part, rated in ratings.items()
        if rated.rated_life and working
    ]
    return DeratingResult(_worst_stresses(analyses, ratings), tuple(lives))


def _worst_stresses(analyses: Sequence[Details], ratings: Mapping[str, Ratings]) -> tuple[PartStress, ...]:
    healthy: dict[tuple[str, str], float] = {}
    worst: dict[tuple[str, str], tuple[float, str]] = {}
    for fault_model, configuration in (
        place for each in analyses for place in (*_survived(each), *_overstressed(each))
    ):
        for part, stress in _stresses(fault_model, configuration, ratings):
            for name, quantity in RATED_QUANTITIES.items():
                values = getattr(stress, quantity.field)
                if values is None:
                    continue
                key, value = (part, name), float(np.max(values))
                if configuration == fault_model.converter.healthy:
                    healthy[key] = max(value, healthy.get(key, 0.0))
                if key not in worst or value > worst[key][0] * (1 + _SAME):
                    worst[key] = value, fault_model.converter.describe(configuration)
    # A stress of zero is one that the model does not give, and must not pass as within its rating.
    return tuple(_row(*key, value, *worst[key], ratings[key[0]]) for key, value in healthy.items() if worst[key][0])


def _survived(details: Details) -> Iterator[tuple[FaultModel, Hashable]]:
    for configuration in dict.fromkeys(state.configuration for state in details.judged.chain.states):
        yield from ((fault_model, configuration) for fault_model in details.fault_models)


def _overstressed(details: Details) -> Iterator[tuple[FaultModel, Hashable]]:
    """Yield the configurations that fail on a rating, so that the table shows by how much."""
    for fault_model in details.fault_models:
        steady = fault_model.steady
        for configuration in dict.fromkeys((fault_model.converter.healthy, *steady.visited)):
            if isinstance(steady.as_judged(configuration).failure, Overstressed):
                yield fault_model, configuration


def _stresses(
    fault_model: FaultModel, configuration: Hashable, parts: Mapping[str, Any]
) -> Iterator[tuple[str, Stress]]:
    """Yield each part's stress at the nominal inputs, at each corner at which it works, and between those."""
    converter, inputs, shape = fault_model.converter, fault_model.regime.inputs, fault_model.design.input_shape
    points = fault_model.steady.cache.points(configuration)
    between = deviations_between(points) if isinstance(points, OperatingPoints) else []
    for w in ((), *extreme_deviations(tuple(inputs), shape), *between):
        with suppress(NoOperatingPointError):
            yield from part_stresses(converter, configuration, parts, fault_model.regime.conditions, w)


def _row(part: str, name: str, healthy: float, worst: float, where: str, ratings: Ratings) -> PartStress:
    quantity, worst = RATED_QUANTITIES[name], max(worst, healthy)
    rating, allowed = getattr(ratings, quantity.rating_key), getattr(ratings, quantity.rule_key)
    if not rating:
        status = "unrated"
    elif worst / rating > 1:
        status = "over_rating"
    else:
        status = "over_rule" if worst / rating > allowed else "ok"
    return PartStress(part, name, quantity.unit, healthy, worst, where, rating, allowed, status)


def _life(details: Details, part: str, ratings: Ratings) -> PartLife:
    """Each row of the profile has its own ambient, and the ripple of its worst corner."""
    assert ratings.rated_life and ratings.rated_temperature is not None
    design, rows = details.design, []
    own_ambient = getattr(design.rates[part], "model_keys", {}).get("ambient_temperature")
    for each in details.fault_models:
        currents = [stress.current for _, stress in _stresses(each, each.converter.healthy, {part: ratings})]
        ambient = each.regime.conditions.ambient if own_ambient is None else own_ambient
        rows.append(np.vstack(np.broadcast_arrays(ambient, np.array(currents).max(axis=0), each.regime.shares)))
    ambients, ripples, shares = np.hstack(rows)
    with about(f"derating.parts.{part}"):
        life = electrolytic_life(
            rated_life=ratings.rated_life,
            rated_temperature=ratings.rated_temperature,
            rated_current=ratings.rated_current,
            rated_rise=ratings.rated_rise,
            ambient_temperature=ambients,
            current=ripples,
            durations=shares,
        )
    return PartLife(part, life.hours, life.equivalent_temperature, life.hours >= design.mission_hours)


def derating_notices(derating: DeratingResult, design: Design) -> Iterator[Notice]:
    """Yield a warning for each stress beyond its rule, and for each part that wears out within the mission."""
    for each in derating.stresses:
        if each.rating and each.status != "ok":
            message = (
                f"The {in_words(each.quantity)} of {each.part} reaches "
                f"{show(each.worst, each.unit, 3)} ({each.configuration}), {100 * each.worst / each.rating:.0f} % of "
                f"its rating, and the rule allows {100 * each.allowed:g} %."
            )
            if each.status == "over_rating":
                yield Notice("overstress", f"{message} That configuration counts as failed.")
            else:
                yield Notice("derating", message)
    for life in derating.lives:
        if not life.outlasts_mission:
            message = (
                f"{life.part} wears out after about {life.life_hours:,.0f} h, within the mission of "
                f"{design.mission_hours:,.0f} h, and its failure rate leaves that out. Cool it, lower its ripple, or "
                "choose a longer life."
            )
            yield Notice("wear_out", message)
