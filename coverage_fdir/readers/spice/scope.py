"""What names mean within one instance of a subcircuit, or at the top level: parameters, models and nodes."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from converters.switched.circuit.elements import GROUND
from coverage_fdir.errors import InputError
from coverage_fdir.readers.spice.cards import Card, arguments, fold
from coverage_fdir.readers.spice.deck import Block, Deck
from coverage_fdir.readers.spice.expressions import CONSTANTS, FUNCTIONS, Call, SignalReference, Tree, parse

MAX_STEPS = 1_000_000
"""Operations in all the expressions of one circuit. Functions that call each other can ask for any number."""

_LARGEST = 1e100  # so that products cannot overflow

Signals = Callable[[SignalReference], float]


class BadValueError(InputError):
    """An expression has no value. The message has its place and the remedy."""


@dataclass(eq=False)
class Context:
    """What the scopes of one circuit share. `values` replaces those of the file, by folded name."""

    deck: Deck
    values: Mapping[str, float] = field(default_factory=dict)
    used: set[str] = field(default_factory=set)
    spellings: dict[str, str] = field(default_factory=dict)
    steps: int = 0

    def replacement(self, key: str) -> float | None:
        self.used.add(fold(key))
        return self.values.get(fold(key))


class ModelCard(NamedTuple):
    name: str
    kind: str
    flags: tuple[str, ...]
    settings: Mapping[str, str]
    card: Card
    scope: "Scope"

    def get(self, key: str, default: float) -> float:
        if (value := self.scope.context.replacement(f"{self.name}.{key}")) is not None:
            return value
        return self.scope.number(self.settings[key], self.card) if key in self.settings else default


@dataclass(eq=False)
class Scope:
    context: Context
    block: Block
    caller: "Scope | None" = None
    prefix: str = ""
    ports: Mapping[str, str] = field(default_factory=dict)
    given: Mapping[str, tuple[str, Card]] = field(default_factory=dict)
    """The parameters on the instance's line, which are the caller's to evaluate."""
    known: dict[str, float] = field(default_factory=dict)
    pending: list[str] = field(default_factory=list)

    def outwards(self) -> Iterator["Scope"]:
        scope: Scope | None = self
        while scope:
            yield scope
            scope = scope.caller

    def node(self, name: str) -> str:
        """A node's name in the flat circuit, spelt as it first was."""
        key = fold(name)
        if key in self.ports and key != GROUND:
            return self.ports[key]
        if key in (GROUND, "gnd"):
            return GROUND
        name = name if key in self.context.deck.global_nodes or key.startswith("$g_") else self.prefix + name
        return self.context.spellings.setdefault(fold(name), name)

    def subcircuit(self, name: str) -> Block | None:
        return next(
            (s.block.subcircuits[fold(name)] for s in self.outwards() if fold(name) in s.block.subcircuits), None
        )

    def model(self, name: str, derived: bool = False) -> ModelCard | None:
        for scope in self.outwards():
            if card := scope.block.models.get(fold(name)):
                plain, settings = arguments(card.tail)
                kind, *flags = fold(" ".join(plain[1:])).replace("ako:", "ako: ").split() or [""]
                if kind == "ako:" and flags and not derived:  # "a kind of" another model
                    base = scope.model(flags[0], derived=True)
                    return base and base._replace(name=name, settings={**base.settings, **settings})
                return ModelCard(name, kind, tuple(flags), settings, card, scope)
        return None

    def number(self, text: str, card: Card, signals: Signals | None = None) -> float:
        """The finite value of `text`, which stands on `card`. `signals` gives the voltages that it may read."""
        try:
            value = self._evaluate(parse(text), {}, signals)
        except BadValueError:
            raise
        except InputError as error:
            reason = str(error)
        except RecursionError:
            reason = "its parameters or functions are nested too deeply"
        else:
            if abs(value) < _LARGEST:
                return value
            reason = "its result is not a finite number"
        raise BadValueError(f"{card.place}: {text[:60]!r} has no value: {reason}. Correct it.")

    def parameter(self, key: str) -> float:
        for scope in self.outwards():
            # `.param x={x}` in a subcircuit means the caller's x.
            if key in scope.known or (
                key not in scope.pending and (key in scope.given or key in scope.block.parameters)
            ):
                return scope._own(key)
        if any(key in scope.pending for scope in self.outwards()):
            raise InputError(f"the parameter {key} depends on itself")
        if key not in CONSTANTS:
            raise InputError("it varies with time" if key == "time" else f"no .param defines {key}")
        return CONSTANTS[key]

    def _own(self, key: str) -> float:
        if key not in self.known:
            self.pending.append(key)
            try:
                if self.caller and key in self.given:
                    self.known[key] = self.caller.number(*self.given[key])
                else:
                    definition, card = self.block.parameters[key]
                    self.known[key] = self.number(definition.text, card)
            finally:
                self.pending.pop()
        return self.known[key]

    def _evaluate(self, tree: Tree, bound: Mapping[str, float], signals: Signals | None) -> float:
        self.context.steps += 1
        if self.context.steps > MAX_STEPS:
            raise InputError(f"the expressions take more than the limit of {MAX_STEPS:,} operations")
        if isinstance(tree, str):
            return bound[tree] if tree in bound else self.parameter(tree)
        if isinstance(tree, SignalReference):
            if signals is None:
                raise InputError("it depends on a voltage or a current")
            return signals(tree)
        if isinstance(tree, Call):
            return self._call(tree.function, [self._evaluate(item, bound, signals) for item in tree.operands], signals)
        return tree

    def _call(self, name: str, operands: list[float], signals: Signals | None) -> float:
        own = next((s.block.functions[name].definition for s in self.outwards() if name in s.block.functions), None)
        if own and len(formals := own.formals or ()) == len(operands):
            return self._evaluate(parse(own.text), dict(zip(map(fold, formals), operands, strict=True)), signals)
        if name not in FUNCTIONS:
            raise InputError(f"there is no function {name} of {len(operands)} arguments")
        # An operation that fails gives NaN, which only a branch that is not taken can discard.
        if any(map(math.isnan, operands[:1] if name in ("if", "?") else operands)):
            return math.nan
        try:
            return float(FUNCTIONS[name](*operands))
        except (ArithmeticError, ValueError):
            return math.nan
        except TypeError:
            raise InputError(f"{name} does not take {len(operands)} arguments") from None
