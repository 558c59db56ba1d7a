"""Finding the part or the node that a user means."""

import re
from collections.abc import Iterable, Mapping

from converters.switched.circuit.elements import GROUND
from coverage_fdir.errors import InputError, suggest
from coverage_fdir.readers.spice.cards import fold, unmarked

_SHOWN = 12
_DIGITS = 12


class NameIndex:
    """Names in any case. KiCad's `/Vout` is also `Vout`, and the `XQ1` that it makes of Q1 is also `Q1`."""

    def __init__(self, what: str, names: Iterable[str], aliases: Mapping[str, str] | None = None) -> None:
        self.what, self.names = what, list(dict.fromkeys(names))
        short = {name[1:]: name for name in self.names if name[0] == "/" or (name[0] in "Xx" and name[1:2].isalpha())}
        exact = {name: name for name in self.names}
        self.known = {fold(key): name for key, name in {**short, **(aliases or {}), **exact}.items()}

    def get(self, name: str) -> str | None:
        return self.known.get(fold(unmarked(name.strip())))

    def __getitem__(self, name: str) -> str:
        if (found := self.get(name)) is None:
            remedy = suggest(name, self.names)
            if remedy.count(",") > 2 * _SHOWN or not self.names:
                remedy = "Check the name."
            raise InputError(f"{name!r} is no {self.what}. {remedy}")
        return found


def node_names(what: str, nodes: Iterable[str]) -> NameIndex:
    return NameIndex(what, [*nodes, GROUND], {"gnd": GROUND})


def natural_order(name: str) -> tuple[str, str]:
    """A key that sorts names in any case, with L2 before L10."""
    return re.sub(r"[0-9]+", lambda number: number[0].zfill(_DIGITS), fold(name)), name


def listed(names: Iterable[str]) -> str:
    """The first few of `names`, for a message."""
    unique = list(dict.fromkeys(names))
    return ", ".join(unique[:_SHOWN]) + (f" and {len(unique) - _SHOWN} more" if len(unique) > _SHOWN else "")
