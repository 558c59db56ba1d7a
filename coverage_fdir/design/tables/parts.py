"""The `[parts]` and `[fdir]` tables of a converter."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from difflib import get_close_matches
from functools import cache
from typing import Annotated, Any, Literal, NamedTuple, TypeVar

from pydantic import Field

from converters.control.controller import Gains
from converters.control.sensors import Sensors
from converters.faults import Handling
from converters.parts import EFFECTS, FALSE_ALARM, FATAL, HARMLESS, FaultMode, Part, Reaction, possible_actions
from converters.sizes import SIZE_KEYS, SizeRange
from converters.structures import LAYOUTS, Structure
from coverage_fdir.design.document import validated
from coverage_fdir.design.fields import Factor, Rate, Share
from coverage_fdir.design.tables.part_rates import PartRate, default_modes
from coverage_fdir.design.tables.schema import HandlingTable
from coverage_fdir.design.tables.sizes import Size, Span, StatedSize, is_range, least, read_bias, size_in
from coverage_fdir.design.tables.state_feedback import GainsTable
from coverage_fdir.errors import BadKeyError, Notice, at, suggest
from coverage_fdir.readers.units import parse_quantity

T = TypeVar("T", bound=HandlingTable)

_KINDS = {"inductor": "coil", "diode": "diode", "capacitor": "capacitor", "switch": "mosfet", "resistor": "resistor"}
_SIZED = {"drift": "drift = 0.8", "bias": 'bias = "5 %"', "gain": "gain = 1.1"}
"""The effects that need a size, given under their own name, each with an example."""


class SwitchPair(PartRate):
    """A part with failure modes, which may be a pair of switches."""

    modes: dict[str, Share] | None = None
    structure: str | None = None
    relay_probability: Share = 1.0
    sharing_factor: Factor = 1.0

    def shares(self, kind: str) -> dict[str, float]:
        """The share of each failure mode: as given, or else the handbook's for a part of this kind."""
        if self.modes is not None:
            if abs((total := sum(self.modes.values())) - 1) > 1e-6:
                raise BadKeyError(f"the shares add up to {total:.7g}. Make them add up to 1.", "modes")
            return self.modes
        if kind in ("controller", "protection"):
            return {"failure" if kind == "controller" else "blind": 1.0}
        if (family := _KINDS.get(kind.rpartition("_")[2])) is None:
            raise BadKeyError("a sensor has no default modes. Add, for example, modes = { omission = 1.0 }.", "modes")
        return dict(self.default_modes() or default_modes(family))

    def pair(self) -> Structure | None:
        if self.structure is None:
            for key in self.model_fields_set & {"relay_probability", "sharing_factor"}:
                raise BadKeyError("it applies to a pair of switches. Add a structure, or remove it.", key)
            return None
        if self.structure not in LAYOUTS:
            raise BadKeyError(f"unknown structure. {suggest(self.structure, LAYOUTS)}", "structure")
        return Structure(LAYOUTS[self.structure], self.relay_probability, self.sharing_factor)


class PartTable(SwitchPair):
    references: tuple[str, ...] = ()
    effects: dict[str, str] = Field(default_factory=dict)
    common_cause: Share = 0.0
    short_resistance: Annotated[Any, size_in("Ohm")] = None
    drift: Annotated[Any, size_in("%")] = 1.0
    bias: Any = 0.0
    gain: Annotated[Any, size_in("%", positive=False)] = 1.0
    stuck: Any = None

    @property
    def switched_only_keys(self) -> list[str]:
        """The sizes that only the switched model can take: any range, and a short's resistance."""
        ranged = [key for key in _SIZED if is_range(getattr(self, key))]
        return ranged if self.short_resistance is None else ["short_resistance", *ranged]


class ResponseTable(HandlingTable):
    actions: tuple[Literal["isolate_phase", "retrim", "drop_sensor", "isolate_capacitor", "shut_down"], ...] | None = (
        None
    )
    gains: GainsTable | None = None
    shed_load: Share = 0.0

    def response(self, gains: Gains) -> Reaction:
        actions = None if self.actions is None else frozenset[str](self.actions)
        return Reaction(self.handling, actions, self.gains.over(gains) if self.gains else None, self.shed_load)


class FdirTable(ResponseTable):
    false_alarm_rate: Rate = 0.0
    assume_isolation: bool = False
    """Whether a short may be handled with no delay, no transient limits, and no part that isolates it."""


def sensors(tables: Mapping[str, PartTable], name: str, count: int, median: bool, nominal: float, unit: str) -> Sensors:
    """The sensors called `name`, of a quantity that is normally at `nominal`."""
    if (table := tables.get(name)) is None:
        return Sensors(count, median)
    with at("parts", name, "bias"):
        bias = read_bias(table.bias, unit, nominal)
    with at("parts", name, "stuck"):
        stuck = nominal if table.stuck is None else parse_quantity(table.stuck, unit)
    return Sensors(count, median, least(bias), least(table.gain), stuck)


def stated_sizes(part: Part, table: PartTable, short_resistance: Size, nominal: float, unit: str) -> list[StatedSize]:
    """The size of each effect. `short_resistance` is the converter's, and a sensor normally reads `nominal` `unit`."""

    def own(effect: str, size: Size, unit: str) -> StatedSize:
        return StatedSize(part, effect, size, unit, f"parts.{part.name}.{SIZE_KEYS[effect]}")

    short = StatedSize(part, "short", short_resistance, "Ohm", "converter.short_resistance")
    return [
        short if table.short_resistance is None else own("short", table.short_resistance, "Ohm"),
        own("drift", table.drift, ""),
        own("gain", table.gain, ""),
        own("bias", read_bias(table.bias, unit, nominal), unit),
    ]


def with_size_ranges(part: Part, sizes: Iterable[StatedSize]) -> Part:
    """The part, with those of its own `sizes` that are ranges."""
    ranges = [
        SizeRange(each.effect, each.size.low, each.size.high, each.unit)
        for each in sizes
        if each.part.name == part.name and isinstance(each.size, Span)
    ]
    return replace(part, size_ranges=tuple(ranges))


class Known(NamedTuple):
    """A part that a converter has."""

    kind: str
    references: tuple[str, ...] = ()
    effects: tuple[str, ...] = ()
    """If fewer are modelled than is usual for its kind."""
    isolable: bool = True
    """False where it is known beforehand that nothing can cut off its short."""
    unseen: Mapping[str, str] = {}
    """The effects that reach something outside the model, each with why and with the key that would settle it."""


class PartsRead(NamedTuple):
    parts: tuple[Part, ...]
    rates: dict[str, Any]
    notices: list[Notice]


def read_parts(
    tables: Mapping[str, PartTable], fdir: Mapping[str, Any], known: Mapping[str, Known], gains: Gains, timed: bool
) -> PartsRead:
    """The parts with the response to each of their modes. `timed` says whether there are transient limits."""
    for name in tables.keys() - {*known} | {FALSE_ALARM} & tables.keys():
        remedy = f"{suggest(name, known.keys() - {FALSE_ALARM})} A part outside the power stage goes under [series]."
        raise BadKeyError(f"this converter has no such part. {remedy}", "parts", name)
    default = fdir_defaults(fdir, tables)
    parts, unmodelled, wanting = [], [], defaultdict[str, list[str]](list)
    rates: dict[str, Any] = dict(tables)
    for name, table in tables.items():
        kind, references, modelled, isolable, unseen = known[name]
        with at("parts", name):
            shares = table.shares(kind)
            found = _effects(table, shares, modelled or EFFECTS[kind])
            if (structure := table.pair()) and kind not in ("switch", "diode"):
                raise BadKeyError("only a phase's switch or diode can be a pair. Remove it.", "structure")
        with at("fdir", name):
            responses = _responses(name, kind, fdir.get(name, {}), shares, default)
        modes = []
        for mode in (mode for mode, share in shares.items() if share):
            entry = responses[mode]
            response = entry.response(gains) if entry else Reaction(Handling(0.0))
            if found[mode] == "short" and kind != "isolation_switch" and not default.assume_isolation:
                if not isolable:
                    kept = (response.actions or frozenset()) & {"shut_down"}
                    response = replace(response, actions=kept)
                if entry and (lacks := _lacks(entry, timed, isolable or bool(response.actions))):
                    response = replace(response, handling=Handling(0.0, entry.delay))
                    wanting[lacks].append(f"{name} {mode}")
            effect = found[mode]
            is_untimed_short = effect == "short" and not (timed or default.assume_isolation)
            takeover = _takeover(entry, is_untimed_short) if structure else None
            unexamined = unseen.get(effect, "") if effect else f"its effect is not modelled: give parts.{name}.effects"
            effect = FATAL if unexamined or not effect else effect
            modes.append(FaultMode(mode, shares[mode], effect, response, unexamined=unexamined, takeover=takeover))
            if unexamined:
                unmodelled.append(f"{name} {mode} ({shares[mode]:.0%})")
        isolable |= default.assume_isolation
        part = Part(name, tuple(modes), least(table.drift), table.common_cause, structure, kind, references, isolable)
        if table.short_resistance is not None:
            part = replace(part, short_resistance=least(table.short_resistance))
        parts.append(part)
    if default.false_alarm_rate:
        # The controller does just what it would do for a real fault, and the phase is as good as open.
        trip = FaultMode("trip", 1.0, "open", replace(default.response(gains), handling=Handling()))
        parts.append(Part(FALSE_ALARM, (trip,), references=known.get(FALSE_ALARM, Known("")).references))
        rates[FALSE_ALARM] = default.false_alarm_rate
    notices = [
        Notice("short_not_handled", f"These count as unhandled, as the design gives no {lacks}: {', '.join(names)}.")
        for lacks, names in wanting.items()
    ]
    if unmodelled:
        message = (
            f"The model cannot tell what these modes do, so they are not examined: {', '.join(unmodelled)}. "
            "They count as not covered, and each fault's row names the key that would settle it."
        )
        notices.append(Notice("unmodelled_modes", message))
    return PartsRead(tuple(parts), rates, notices)


def fdir_defaults(fdir: Mapping[str, Any], parts: Collection[str]) -> FdirTable:
    """The keys of `[fdir]` itself."""
    with at("fdir"):
        return _level(FdirTable, fdir, parts)


def _takeover(entry: ResponseTable | None, is_untimed_short: bool) -> Handling | None:
    """How a pair's relays are told of a fault. A short that lasts is not survived unless transient limits judge it."""
    if entry is None:
        return None
    return Handling(0.0, entry.delay) if is_untimed_short and entry.delay else entry.handling


def _lacks(entry: ResponseTable, timed: bool, isolable: bool) -> str:
    """What is missing of all that it takes to handle a short."""
    needs = {
        "`delay` under [fdir]": "delay" in entry.model_fields_set,
        "[requirements.transient]": timed,
        "part that isolates it": isolable,
    }
    return " and no ".join(need for need, met in needs.items() if not met)


def _effects(table: PartTable, shares: Collection[str], modelled: tuple[str, ...]) -> dict[str, str | None]:
    """The effect of each mode; None where there is no model of it."""
    for mode, effect in table.effects.items():
        if mode not in shares:
            raise BadKeyError(f"the part has no such mode. {suggest(mode, shares)}", "effects", mode)
        if effect not in (choices := (*modelled, HARMLESS, FATAL)):
            raise BadKeyError(f"unknown effect. {suggest(effect, choices)}", "effects", mode)
    found: dict[str, str | None] = {}
    for mode in shares:
        effect = table.effects.get(mode, mode)
        stated = table.modes is not None or mode in table.effects
        unsized = effect in _SIZED and effect in modelled and effect not in table.model_fields_set
        if unsized and stated:
            raise BadKeyError(f"the mode {mode!r} needs its size. Add, for example, {_SIZED[effect]}.", effect)
        understood = mode in table.effects or effect in modelled
        if stated and not understood and (near := get_close_matches(mode.casefold(), modelled, n=1, cutoff=0.7)):
            remedy = f'Did you mean {near[0]!r}? If not, add effects = {{ {mode} = "fatal" }}.'
            raise BadKeyError(f"unknown mode. {remedy}", "modes", mode)
        found[mode] = effect if understood and not unsized else None
    keys_in_use = {SIZE_KEYS.get(effect, effect) for effect in found.values() if effect}
    for key in table.model_fields_set & {*SIZE_KEYS.values(), "stuck"} - keys_in_use:
        raise BadKeyError("no mode of this part has that effect. Remove it, or add such a mode.", key)
    return found


def _responses(
    part: str, kind: str, entries: Any, modes: Collection[str], default: ResponseTable
) -> dict[str, ResponseTable | None]:
    """Each mode's own keys, over its part's, over the default's. None for a mode that no entry covers."""

    def checked(table: ResponseTable) -> ResponseTable:
        for action in set(table.actions or ()) - set(possible_actions(kind)):
            remedy = suggest("", possible_actions(kind))
            raise BadKeyError(f"{action!r} does nothing for a fault of the {part}. {remedy}", "actions")
        return table

    whole_part = checked(_level(ResponseTable, entries, modes)).under(default)
    responses: dict[str, ResponseTable | None] = {}
    for mode in modes:
        with at(mode):
            table = checked(_level(ResponseTable, entries.get(mode, {}), ())).under(whole_part)
        responses[mode] = table if table.model_fields_set or mode in entries else None
    return responses


def _level(table: type[T], entries: Any, narrower: Collection[str]) -> T:
    """The keys of one level of `[fdir]`, which also holds a table for any of the `narrower` names."""
    if isinstance(entries, dict):
        for key in entries.keys() - {*table.model_fields, *narrower}:
            raise BadKeyError(f"unknown key, part or mode. {suggest(key, [*narrower, *table.model_fields])}", key)
        entries = {key: value for key, value in entries.items() if key not in narrower}
    return _blank(table) if entries == {} else validated(table, entries)


@cache
def _blank(table: type[HandlingTable]) -> Any:
    """Most levels are left out."""
    return table()
