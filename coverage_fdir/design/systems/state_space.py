"""The design file of a system given by its own matrices, or by given coverages alone."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import Field, PlainValidator

from converters.base import Signal
from converters.systems.state_space import Entries, Failure, StateSpace
from coverage_fdir.arrays import Array
from coverage_fdir.design.fields import LARGEST, Count, DesignTable, Share, reader, whole
from coverage_fdir.design.model import Plant
from coverage_fdir.design.tables.part_rates import PartRate
from coverage_fdir.design.tables.ranges import read_inputs, read_requirements
from coverage_fdir.design.tables.schema import DesignFile, HandlingTable
from coverage_fdir.errors import BadKeyError, InputError, Notice, at, suggest

MAX_NAMES = 1000

_number = reader("")


def _read_names(value: Any) -> tuple[str, ...]:
    if not isinstance(value, list) or not all(isinstance(name, str) and name for name in value):
        raise InputError('these are not names. Give a list such as ["i", "v"].')
    if len(value) > MAX_NAMES:
        raise InputError(f"there are more than {MAX_NAMES:,}. Reduce the model first.")
    for name, count in Counter(value).items():
        if count > 1 or name == "transient":
            raise InputError(f"the name {name!r} is already taken. Choose another.")
    return tuple(value)


Names = Annotated[tuple[str, ...], PlainValidator(_read_names)]


class Matrices(DesignTable):
    """Each is a list of rows, or a table of entries by row and column name."""

    A: Any = None
    B: Any = None
    C: Any = None
    D: Any = None
    forcing: Any = None


class System(Matrices):
    topology: str
    states: Names = ()
    outputs: Names = ()
    units: dict[str, str] = Field(default_factory=dict)


class CoverageRule(DesignTable):
    faults: tuple[str, ...]
    coverage: Share


class FaultTable(PartRate, HandlingTable):
    in_circuit: ClassVar[bool] = False

    name: str
    count: Count = 1
    tolerated: Annotated[int, whole(0, 1_000_000)] = 1
    fatal: bool = False
    common_cause: Share = 0.0
    coverage: Share | None = None
    coverage_after: tuple[CoverageRule, ...] = ()
    during: Matrices | None = None
    after: Matrices | None = None


class _Layout:
    """Where each named entry lies in the block matrix [[A, B, forcing], [C, D, 0]]."""

    def __init__(self, states: Sequence[str], inputs: Sequence[str], outputs: Sequence[str]) -> None:
        n = len(states)
        x, w, y = (
            {name: k for k, name in enumerate(names, k0)} for names, k0 in ((states, 0), (inputs, n), (outputs, n))
        )
        self.shape = (n + len(y), n + len(w) + 1)
        self.blocks = {"A": (x, x), "B": (x, w), "C": (y, x), "D": (y, w), "forcing": (x, None)}

    def entries(self, matrices: Matrices | None) -> Entries:
        found: dict[tuple[int, int], float] = {}
        for key, (rows, columns) in self.blocks.items():
            if (given := getattr(matrices, key, None)) is not None:
                with at(key):
                    for row, step, content in _spread(given, rows, "row"):
                        with at(step):
                            found |= self._row(row, content, columns)
        return found

    def _row(self, row: int, content: Any, columns: Mapping[str, int] | None) -> Entries:
        if columns is None:
            return {(row, self.shape[1] - 1): _number(content)}
        found = {}
        for column, step, value in _spread(content, columns, "column"):
            if type(value) is float and abs(value) <= LARGEST:  # the common case of a large matrix, kept quick
                found[row, column] = value
            else:
                with at(step):
                    found[row, column] = _number(value)
        return found


def _spread(given: Any, places: Mapping[str, int], what: str) -> list[tuple[int, str | int, Any]]:
    """(place in the block matrix, key in the file, content) for each item of a list, or of a table by name."""
    if isinstance(given, dict):
        for name in given.keys() - places.keys():
            raise BadKeyError(f"unknown {what}. {suggest(name, places)}", name)
        return [(places[name], name, content) for name, content in given.items()]
    if not isinstance(given, list) or len(given) != len(places):
        names = ", ".join(places) if len(places) <= 8 else "the names declared"
        raise InputError(f"the size is wrong. Give a list of {len(places)}, one {what} for each of {names}.")
    return list(zip(places.values(), range(len(given)), given, strict=True))


class StateSpaceFile(DesignFile):
    converter: System
    inputs: dict[str, Any] = Field(default_factory=dict)
    requirements: dict[str, Any] = Field(default_factory=dict)
    faults: tuple[FaultTable, ...] = ()
    fdir: HandlingTable | None = None

    def plant(self, nominal: Self, operating: Mapping[str, float]) -> Plant:
        system = self.converter
        outputs = system.outputs or system.states
        with at("inputs"):
            names = _read_names([name for name in self.inputs if name != "shape"])
        for name in system.units.keys() - {*names, *outputs, *system.states}:
            raise BadKeyError(f"unknown name. {suggest(name, (*names, *outputs))}", "converter", "units", name)
        inputs, shape = read_inputs(self.inputs, {name: self._unit(name) for name in names}, operating)
        units = {name: self._unit(name) for name in outputs}
        steady, transient = read_requirements(self.requirements, units)
        layout = _Layout(system.states, names, outputs)
        with at("converter"):
            matrix = self._matrix(layout, has_inputs=bool(inputs))
        if len(self.faults) > MAX_NAMES:
            raise BadKeyError(f"there are more than {MAX_NAMES:,}. Give identical ones a `count`.", "faults")
        failures = []
        for place, table in enumerate(self.faults):
            with at("faults", place):
                failures.append(self._failure(table, layout))
        signals = tuple(Signal(name, name, unit) for name, unit in units.items())
        centre = np.array([entry.nominal for entry in inputs])
        unlimited = Notice("no_limit", "There are no requirements, so any stable configuration counts as covered.")
        # A state with no limit would only flatter the share, and so would one that has just a transient limit.
        groups = () if system.outputs else (steady.keys(), transient.keys() - steady.keys())
        views = tuple(tuple(k for k, name in enumerate(outputs) if name in group) for group in groups if group)
        return Plant(
            converter=StateSpace(system.states, signals, matrix, centre, tuple(failures), views),
            rates={table.name: table for table in self.faults},
            inputs=inputs,
            input_shape=shape,
            requirements=steady,
            transient_requirements=transient,
            notices=(unlimited,) if system.states and not steady and not transient else (),
        )

    def _unit(self, name: str) -> str:
        """The declared unit, or else the volts, amperes or watts that the file's values for `name` are typed in."""
        entry = self.inputs.get(name, self.requirements.get(name))
        typed = {str(value).strip()[-1:] for value in (entry.values() if isinstance(entry, dict) else [entry])}
        return self.converter.units.get(name, min(typed & {"V", "A", "W"}, default=""))

    def _matrix(self, layout: _Layout, has_inputs: bool) -> Array:
        system, n = self.converter, len(self.converter.states)
        if not n and system.model_fields_set - {"topology"}:
            raise BadKeyError('a model needs the names of its states. Add, for example, states = ["x"].', "states")
        for key, needed in (("A", n), ("B", n and has_inputs)):
            if needed and getattr(system, key) is None:
                raise BadKeyError("this key is required. Add it.", key)
        if n and not has_inputs:
            raise BadKeyError("nothing drives the model. Add [inputs], with one for each column of B.", "B")
        matrix = np.zeros(layout.shape)
        entries = layout.entries(system)
        for place, value in entries.items():
            matrix[place] = value
        in_C, in_either = {row for row, column in entries if column < n}, {row for row, _ in entries}
        for row, name in enumerate(system.outputs or system.states, n):
            if row not in in_C and name in system.states:
                matrix[row, system.states.index(name)] = 1.0
            elif row not in in_either:
                raise BadKeyError(f"{name!r} is not a state. Give it a row of C or D.", "outputs")
        return matrix

    def _failure(self, table: FaultTable, layout: _Layout) -> Failure:
        tolerated = {other.name: 0 if other.fatal else other.tolerated for other in self.faults}
        if sum(other.name == table.name for other in self.faults) > 1:
            raise BadKeyError("another fault has this name. Give each its own.", "name")
        modelled, given = bool(table.during or table.after), table.coverage is not None
        if modelled + given + table.fatal != 1:
            raise InputError("say in one way what the fault does: `during` and `after`, `coverage`, or `fatal = true`.")
        if not (table.during and table.after):
            for key in table.model_fields_set & HandlingTable.model_fields.keys():
                raise BadKeyError("it applies to a fault with both `during` and `after`. Add them, or remove it.", key)
        if table.coverage_after and not given:
            raise BadKeyError("it needs a `coverage` for when no rule applies. Add one.", "coverage_after")
        for place, rule in enumerate(table.coverage_after):
            with at("coverage_after", place, "faults"):
                for name in set(rule.faults) - tolerated.keys():
                    raise InputError(f"there is no fault {name!r}. {suggest(name, tolerated)}")
                for name, count in Counter((*rule.faults, table.name)).items():
                    if count > tolerated[name] and rule.coverage:
                        raise InputError(f"{count} of {name!r} are never survived. Raise that fault's `tolerated`.")
        with at("during"):
            during = layout.entries(table.during)
        with at("after"):
            after = layout.entries(table.after)
        return Failure(
            table.name,
            table.count,
            tolerated[table.name],
            table.common_cause,
            table.under(self.fdir or HandlingTable()).handling,
            during,
            after,
            table.coverage,
            tuple((Counter(map(list(tolerated).index, rule.faults)), rule.coverage) for rule in table.coverage_after),
        )
