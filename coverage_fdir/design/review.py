"""The `[safety]`, `[maintenance]` and `[derating]` tables, which a `Design` holds as they were read."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Protocol, Self

from pydantic import Field, PlainValidator, model_validator

from converters.faults import COMMON_CAUSE
from coverage_fdir.design.fields import Celsius, DesignTable, Hours, Share, quantity, whole
from coverage_fdir.errors import BadKeyError, InputError, suggest

_TRANSIENT = "transient."
_SIDES = {"min": 0, "max": 1}

MinMax = tuple[float, float]


class Reviewed(Protocol):
    """What these tables read of the design that holds them."""

    @property
    def requirements(self) -> Mapping[str, MinMax]: ...

    @property
    def transient_requirements(self) -> Mapping[str, MinMax]: ...

    @property
    def rates(self) -> Mapping[str, object]: ...


def _asil(value: Any) -> str:
    if (letter := str(value).upper().removeprefix("ASIL").strip(" -")) not in ("B", "C", "D"):
        raise InputError('only ASIL B, C and D have hardware targets. Give "B", "C" or "D".')
    return letter


class Given(DesignTable):
    """What the file says of a fault, where no model can."""

    safe: Share = 0.0
    """Of its failures that have no model: the share that stops the system and breaks no goal."""
    detected: Share = 0.0
    """Of the rest, and of what is survived unnoticed: the share that a diagnostic reports."""
    shuts_down: bool = False
    """Whether a failure that is reported ends in a safe stop."""


class Safety(DesignTable):
    goals: tuple[str, ...] | None = None
    asil: Annotated[str, PlainValidator(_asil)] | None = None
    sil: Annotated[int, whole(1, 4)] | None = None
    element_type: Literal["A", "B"] = "B"
    fault_tolerance: Annotated[int, whole(0, 2)] = 0
    given: dict[str, Given] = Field(default_factory=dict)

    @property
    def target(self) -> str:
        """In words; empty if there is none."""
        return " and ".join(f"{name} {level}" for name, level in (("ASIL", self.asil), ("SIL", self.sil)) if level)

    def given_for(self, fault: str, part: str) -> Given:
        """The narrowest entry."""
        names = (fault, fault.removesuffix(COMMON_CAUSE), part)
        return next((self.given[name] for name in names if name in self.given), Given())

    def ranges(self, design: Reviewed) -> tuple[dict[str, MinMax], dict[str, MinMax]]:
        """The goals in a steady state, and on the way to it. Where a goal has only one of the two, that serves both."""
        ends = _ends(design)
        steady: dict[str, list[float]] = {}
        transient: dict[str, list[float]] = {}
        for goal in self.goals or ():
            if not (named := [name for name in ends if goal in _spellings(name)]):
                remedy = suggest(goal, ends) if ends else "It has no requirements, so remove `goals`."
                raise BadKeyError(f"the design has no limit {goal!r}. {remedy}", "goals")
            for name in named:
                quantity, _, end = name.removeprefix(_TRANSIENT).rpartition(".")
                side, tighter = _SIDES[end], min if end == "max" else max
                for ranges, value in ((steady, ends[name]), (transient, ends.get(_TRANSIENT + name, ends[name]))):
                    pair = ranges.setdefault(quantity, [-math.inf, math.inf])
                    pair[side] = tighter(pair[side], value)
        return {name: (a, b) for name, (a, b) in steady.items()}, {name: (a, b) for name, (a, b) in transient.items()}


def _ends(design: Reviewed) -> dict[str, float]:
    """Each limit, by its key under `[requirements]`."""
    return {
        f"{prefix}{name}.{end}": pair[side]
        for prefix, ranges in (("", design.requirements), (_TRANSIENT, design.transient_requirements))
        for name, pair in ranges.items()
        for end, side in _SIDES.items()
        if math.isfinite(pair[side])
    }


def _spellings(name: str) -> list[str]:
    """A goal with no end names both, and one with no prefix names the transient limit too."""
    return [each for whole in (name, name.removeprefix(_TRANSIENT)) for each in (whole, whole.rpartition(".")[0])]


class Maintenance(DesignTable):
    repair_time: Hours | None = None
    test_interval: Hours | None = None
    test_coverage: Share = 1.0
    """The share of the unnoticed faults that a test can find. The rest are never found."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.test_interval is None and "test_coverage" in self.model_fields_set:
            raise BadKeyError("it describes a test. Give test_interval too.", "test_coverage")
        if self.repair_time is None and self.test_interval is None:
            raise InputError('it asks for nothing. Give repair_time = "8 h", test_interval = "1 year", or both.')
        return self


_Limit = Annotated[float, quantity("%", positive=True, high=1)]


class Rule(DesignTable):
    """The share of each rating that may be used."""

    voltage: _Limit = 0.8
    current: _Limit = 0.75
    power: _Limit = 0.5


class Ratings(Rule):
    """One part's data sheet, and any rule of its own."""

    rated_voltage: Annotated[float, quantity("V", positive=True)] | None = None
    rated_current: Annotated[float, quantity("A", positive=True)] | None = None
    rated_peak_current: Annotated[float, quantity("A", positive=True)] | None = None
    rated_power: Annotated[float, quantity("W", positive=True)] | None = None
    rated_life: Hours | None = None
    rated_temperature: Celsius | None = None
    rated_rise: Annotated[float, quantity("K", low=0)] = 5.0

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.model_fields_set & {"rated_life", "rated_temperature", "rated_rise"}:
            for key in ("rated_life", "rated_temperature", "rated_current"):
                if getattr(self, key) is None:
                    raise BadKeyError("an electrolytic's life needs this key. Add it from the data sheet.", key)
        return self


class Derating(Rule):
    parts: dict[str, Ratings] = Field(default_factory=dict)

    def ratings(self, part: str, design: Reviewed) -> Ratings:
        """Its own keys, over this table's rule and the ratings that its rate model has."""
        own, of_model = self.parts.get(part, Ratings()), getattr(design.rates.get(part), "model_keys", {})
        wider = {key: getattr(self, key) for key in Rule.model_fields}
        wider |= {key: of_model[key] for key in ("rated_voltage", "rated_current", "rated_power") if key in of_model}
        return own.model_copy(update={key: value for key, value in wider.items() if key not in own.model_fields_set})
