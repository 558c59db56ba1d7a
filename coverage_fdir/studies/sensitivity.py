"""Which part rate, limit, delay, probability or circuit value moves the unreliability most."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

from coverage_fdir.analysis.pipeline import evaluate
from coverage_fdir.analysis.queries.readings import parts_in_chain, unreliability_at
from coverage_fdir.analysis.result import JSON_FORMAT, Analysis
from coverage_fdir.design.document import leaves, resolve, value_at
from coverage_fdir.design.load import vary
from coverage_fdir.design.model import Design, Source, require_design, source_of
from coverage_fdir.errors import InputError, Notice, SolverError, suggest
from coverage_fdir.progress import counted
from coverage_fdir.results.records import plain
from coverage_fdir.studies.keys import Scale, key_of, reason_of, scale_of
from coverage_fdir.studies.slopes import STEP, slopes

MAX_KEYS = 100
_ZERO_CELSIUS = 273.15

_KINDS = {
    "requirements": "limit",
    "fdir": "handling",
    "faults": "handling",
    "inputs": "input",
    "control": "gain",
    "mission": "mission",
    "parts": "part",
    "series": "part",
    "converter": "circuit",
}
_SUCCESSES = {"detection", "isolation", "reconfiguration", "coverage", "relay_probability"}
# Rates are scaled in the chain, shares of modes cannot move alone, and the others leave the nominal Q as it is.
_PASSED_OVER = {"rate", "false_alarm_rate", "modes", "error_factor", "tolerance", "name", "units"}


@dataclass(frozen=True)
class Sensitivity:
    """`elasticity` is the percentage by which Q moves for 1 % more of x. It holds in the stated `direction`.

    Raising x by the `step` of 1 % moves Q by `above` per cent, and lowering it by minus `below`; NaN where the design
    cannot go. Where those agree within 5 %, `shape` is "smooth", `direction` is "both" and `elasticity` is their mean.
    Otherwise `shape` is "curved", "kink", "jump" or "one-sided", and `elasticity` holds for a move "up" alone, or
    "down" if x cannot rise.

    `basis` says what x is: the "value", its "complement" 1 - p for a probability of success, or the temperature in
    "kelvin". `method` is "chain" if only the chain's rates were scaled, and "analysis" if all was analysed again.
    """

    name: str
    kind: str
    value: float
    unit: str
    basis: str
    elasticity: float
    below: float
    above: float
    shape: str
    step: float
    method: str
    direction: str = "both"

    @property
    def largest(self) -> float:
        """The size of the larger of the two moves of Q, in per cent."""
        return max(abs(side) for side in (self.below, self.above) if not math.isnan(side))


@dataclass(frozen=True)
class Sensitivities:
    """`ranking` has the largest elasticity first. `skipped` gives the reason for each key that has no elasticity."""

    name: str
    unreliability: float
    set: str
    ranking: tuple[Sensitivity, ...]
    skipped: dict[str, str]
    warnings: tuple[Notice, ...]

    def to_dict(self) -> dict[str, Any]:
        """The result as strict JSON data."""
        return {"format": JSON_FORMAT, **plain(self)}


def sensitivities(design: Design, keys: Sequence[str] | None = None) -> Sensitivities:
    """Rank each part's rate, and each quantity that the design file states, by what 1 % more of it does to Q.

    Elasticities have no unit, so they compare across kinds. Each is found by making the move, both ways, with the kind
    of set and the depth of the chain held as they are.

    Args:
        design: From `load_design`.
        keys: The dotted keys to take beside the rates. By default, every quantity that the file states.

    Returns:
        The elasticities: the percentage by which Q moves for 1 % more of each.
    """
    base = evaluate(require_design(design))
    if (depth := base.max_faults) is not None and design.options.max_faults == "auto":
        # Every moved design must follow the same sequences, or their choice would pass for a slope.
        try:
            base = evaluate(replace(design, options=replace(design.options, max_faults=depth + 1)))
        except InputError:
            base = evaluate(replace(design, options=replace(design.options, max_faults=depth)))
    if not base.unreliability:
        notice = Notice("no_unreliability", "Q is zero, so it has no elasticities.")
        return Sensitivities(design.name, 0.0, base.set, (), {}, (*base.warnings, notice))
    found, skipped, notices = list(_of_rates(base)), {}, []
    if keys is None and design.source is None:
        notices.append(Notice("rates_only", "The design did not come from a file, so only its rates are ranked."))
    elif keys is None or keys:
        source, moved = source_of(design), _Moved(base)
        if not math.isclose(moved.unreliability({}), base.unreliability, rel_tol=1e-9):
            raise InputError(
                f"{design.name!r} differs from its file. Change it with `vary`, or give keys=[] for rates."
            )
        scales = list(islice(_stated(source), MAX_KEYS + 1)) if keys is None else [_asked(source, key) for key in keys]
        if len(scales) > MAX_KEYS:
            notices.append(Notice("more_keys", f"Only the first {MAX_KEYS} keys were taken. Name those you need."))
        for scale in counted(scales[:MAX_KEYS], "keys"):
            try:
                found.append(_of_key(scale, source, moved))
            except (InputError, SolverError) as error:
                skipped[scale.key] = reason_of(error, source)
        if moved.flips:
            message = (
                f'With set = "auto", a 1 % change of {", ".join(moved.flips)} switches the kind of set, and Q jumps. '
                f'These figures hold it at "{base.set}".'
            )
            notices.append(Notice("set_would_flip", message))
    found.sort(key=lambda each: (-round(abs(each.elasticity), 9), -round(each.largest, 9)))
    return Sensitivities(design.name, base.unreliability, base.set, tuple(found), skipped, (*base.warnings, *notices))


class _Moved:
    """The design analysed at nearby values, in the same way as at its own."""

    def __init__(self, base: Analysis) -> None:
        self.base, self.flips = base, dict[str, None]()

    def unreliability(self, settings: dict[str, Any]) -> float:
        options = replace(self.base.design.options, max_faults=self.base.max_faults or "all")
        design = replace(vary(self.base.design, settings), options=options)
        if (result := evaluate(design)).set != self.base.set:
            self.flips |= dict.fromkeys(settings)
            held = replace(options, set="exact" if self.base.set == "exact" else "ellipsoid")
            result = evaluate(replace(design, options=held))
        return result.unreliability


def _of_rates(base: Analysis) -> Iterator[Sensitivity]:
    """Coverage does not depend on rates, so the chain can be solved again without any new reachable set."""
    healthy = {rate.part: rate.rate_per_hour for rate in base.rates}
    for part in parts_in_chain(base, "content"):

        def scaled(factor: float, part: str = part) -> float:
            return unreliability_at(base, base.mission_hours, "content", {part: factor})

        rate, found = healthy.get(part, math.nan), slopes(scaled, base.unreliability)._asdict()
        yield Sensitivity(f"{part} rate", "rate", rate, "/h", "value", step=STEP, method="chain", **found)


def _stated(source: Source) -> Iterator[Scale]:
    for table in _KINDS:
        for path, value in leaves(source.document.get(table, {}), (table,)):
            if _PASSED_OVER.isdisjoint(path) and re.match(r"\s*[-+−±.\d]", str(value)):
                if type(value) in (int, float) and not value and {"A", "B", "C", "D"} & {*path}:
                    continue  # The zeros of a matrix are its structure.
                scale = scale_of(source, key_of(path))
                if not scale.whole and (scale.known or table in ("parts", "series")):
                    yield scale


def _asked(source: Source, key: str) -> Scale:
    path = resolve(source.document, key)
    if value_at(source.document, path, None) is None:
        stated = [key_of(path) for path, _ in leaves(dict(source.document))]
        raise InputError(f"{source.label} does not state {key}. {suggest(key, stated)}")
    if (scale := scale_of(source, key)).whole:
        raise InputError(f"{key} is a whole number, so it has no slope. Sweep it.")
    return scale


def _of_key(scale: Scale, source: Source, moved: _Moved) -> Sensitivity:
    path = resolve(source.document, scale.key)
    typed = value_at(source.document, path, None)
    typed = typed.get("nominal", typed) if isinstance(typed, dict) else typed
    typed = re.sub(r"^\s*(±|\+/?-)", "", typed) if isinstance(typed, str) else typed
    scale = scale.fitted([typed])
    value = scale.number(typed)
    basis, origin = (
        ("complement", 1.0)
        if path[-1] in _SUCCESSES
        else ("kelvin", -_ZERO_CELSIUS)
        if _is_celsius(scale)
        else ("value", 0.0)
    )
    if value == origin:
        raise InputError(f"it is {value:g}, so a relative change does not move it. Sweep it.")

    def scaled(factor: float) -> float:
        return moved.unreliability({scale.key: scale.setting(origin + factor * (value - origin))})

    kind = "probability" if basis == "complement" else "delay" if path[-1] == "delay" else _KINDS.get(str(path[0]), "")
    found = slopes(scaled, moved.base.unreliability)._asdict()
    return Sensitivity(scale.key, kind, value, scale.unit, basis, step=STEP, method="analysis", **found)


def _is_celsius(scale: Scale) -> bool:
    return scale.unit == "C" and scale.key.endswith(("ambient", "temperature"))
