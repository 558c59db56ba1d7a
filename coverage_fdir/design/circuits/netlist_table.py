"""The `[converter]` table of a user's own circuit."""

from collections.abc import Callable
from contextlib import suppress
from typing import Annotated, Any

from pydantic import Field, PlainValidator

from coverage_fdir.design.circuits.circuit_file import CircuitTable
from coverage_fdir.design.document import dotted, leaves, validated
from coverage_fdir.design.fields import DesignTable, Hertz, Ohms, Share, Volts, reader
from coverage_fdir.errors import BadKeyError, InputError, at
from coverage_fdir.readers.stage import Choices, NamedLeg, StandIn
from coverage_fdir.readers.stage.choices import StandInKind

_PART_UNITS = {"r": "Ohm", "l": "H", "c": "F", "v": "V", "i": "A", "s": "Ohm", "m": "Ohm", "h": "Ohm", "g": "S"}
_SETTING_UNITS = {
    **dict.fromkeys(("rser", "rpar", "ron", "roff", "rrev", "rs", "rd", "rb"), "Ohm"),
    **dict.fromkeys(("vfwd", "vrev", "vt", "vh", "von", "voff", "vto", "bv"), "V"),
    **dict.fromkeys(("is", "ibv", "ikf"), "A"),
    "lser": "H",
    "cpar": "F",
}


def _value(name: str, value: Any) -> float:
    """In the unit that the part's letter, or the setting's name, implies."""
    last = name.rpartition(".")[2].casefold()
    return reader(_SETTING_UNITS.get(last) or _PART_UNITS.get(last.removeprefix("x")[:1], ""))(value)


def _parameter(name: str, value: Any) -> float:
    """SPICE does not know a parameter's unit, so any will do."""
    for unit in ("V", "A", "W", "Ohm", "H", "F", "Hz", "s", "%") if isinstance(value, str) else ():
        with suppress(InputError):
            return reader(unit)(value)
    return reader("")(value)


def _numbers(read: Callable[[str, Any], float]) -> PlainValidator:
    """A table of numbers. TOML makes a nested table of a name with a dot, unless that is in quotes."""

    def read_all(table: Any, depth: int = 0) -> dict[str, Any]:
        if not isinstance(table, dict) or depth > 20:
            raise InputError('this is the wrong kind of value. Give a table, as in { L1 = "4.7 uH" }.')
        found = {}
        for name, entry in table.items():
            with at(name):
                found[name] = read_all(entry, depth + 1) if isinstance(entry, dict) else read(name, entry)
        return found

    return PlainValidator(read_all)


class LegTable(DesignTable):
    on: tuple[str, ...]
    off: tuple[str, ...] = ()
    inductor: str = ""
    isolate: tuple[str, ...] = ()
    sense: str = ""
    shift: Share | None = None
    duty: Share | None = None


class StandInTable(DesignTable):
    kind: StandInKind
    resistance: Ohms | None = None
    drop: Volts | None = None
    closed: bool | None = None
    between: tuple[str, str] | None = None
    name: str = ""


def _stand_ins(entry: Any) -> tuple[StandInTable, ...]:
    if entry == "nothing":
        return ()
    if not entry or not isinstance(entry, dict | list):
        raise InputError('this is no model. Give "nothing", or a table such as { kind = "switch", resistance = 0.05 }.')
    found = [((), entry)] if isinstance(entry, dict) else [((place,), each) for place, each in enumerate(entry)]
    tables = tuple(validated(StandInTable, each, *path) for path, each in found)
    for (path, _), table in zip(found, tables, strict=True):
        unused = {"switch": {"drop"}, "diode": {"closed"}, "resistor": {"drop", "closed"}}.get(table.kind, set())
        for key in sorted(unused & table.model_fields_set):
            raise BadKeyError(f"a {table.kind} does not use it. Remove it.", *path, key)
    return tables


class NetlistTable(CircuitTable):
    file: str
    source: str | None = None
    load: str | None = None
    output: str | None = None
    switching_frequency: Hertz | None = None  # type: ignore[assignment]
    legs: tuple[LegTable, ...] = ()
    values: Annotated[dict[str, Any], _numbers(_value)] = Field(default_factory=dict)
    parameters: Annotated[dict[str, Any], _numbers(_parameter)] = Field(default_factory=dict)
    models: dict[str, Annotated[tuple[StandInTable, ...], PlainValidator(_stand_ins)]] = Field(default_factory=dict)

    @property
    def choices(self) -> Choices:
        return Choices(
            self.source,
            self.load,
            self.output,
            self.switching_frequency,
            tuple(NamedLeg(**vars(leg)) for leg in self.legs),
            {dotted(path): value for path, value in leaves(self.values)},
            {dotted(path): value for path, value in leaves(self.parameters)},
            {name: tuple(StandIn(**vars(each)) for each in tables) for name, tables in self.models.items()},
        )
