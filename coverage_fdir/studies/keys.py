"""What the design studies need to know of a dotted key: its unit, its values, and the files that keys name."""

import math
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from coverage_fdir.design.document import KeyPath, dotted, leaves
from coverage_fdir.design.load import build
from coverage_fdir.design.model import Source
from coverage_fdir.errors import InputError, about
from coverage_fdir.readers.units import UnitProbe, parse_quantity

_FILE_KEYS = ("file", "profile")
_TYPED = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?)\s*([^\s\d,.][^\s,]*)?\s*")


@dataclass(frozen=True)
class Scale:
    """How the numbers of one key are read and written. They are in `unit`, which has no prefix if it is `known`."""

    key: str
    unit: str = ""
    whole: bool = False
    share: bool = False
    """A probability or a factor: 0.9 and "90 %" are the same."""
    known: bool = False

    def fitted(self, values: list[Any]) -> "Scale":
        """This scale for numbers typed like `values`, which may be percentages or have a unit of their own."""
        typed = [match for value in values if (match := _TYPED.fullmatch(str(value))) and float(match[1])]
        suffixes = {match[2] or "" for match in typed}
        if "" in suffixes and len(suffixes) > 1 and not self.share:
            raise InputError(
                f"{self.key}: some of {', '.join(map(str, values[:5]))} have a unit and some have none. "
                "Give each its unit, and use a decimal point."
            )
        if len(suffixes) != 1 or self.whole:
            return self
        with suppress(InputError):
            self.number(typed[0][0])
            return self
        # Whether the key takes such a unit is for the loader to say.
        return Scale(self.key, suffixes.pop())

    def number(self, value: Any) -> float:
        with about(f"{self.key} = {value!r:.60}"):
            if self.known:
                return parse_quantity(value, "%" if self.share else self.unit)
            match = _TYPED.fullmatch(str(value))
            if not match or not math.isfinite(float(match[1])) or (float(match[1]) and (match[2] or "") != self.unit):
                raise InputError("this is not a number like the others. Give numbers, all with the same unit.")
            return float(match[1])

    def setting(self, number: float) -> Any:
        """`number` as the design file takes it."""
        if self.whole and not number % 1:
            return int(number)
        needs_unit = self.unit in ("h", "/h") if self.known else bool(self.unit)
        return f"{number!r} {self.unit}" if needs_unit else number


def scale_of(source: Source, key: str) -> Scale:
    """Ask the loader what `key` takes, by offering it a value that nothing takes. So no second schema is kept."""
    probe = UnitProbe()
    with suppress(InputError):
        build(source, {key: probe})
    if probe.whole:
        return Scale(key, whole=True, known=True)
    if probe.unit is None:
        return Scale(key)
    return Scale(key, share=True, known=True) if probe.unit == "%" else Scale(key, probe.unit, known=True)


def reason_of(error: Exception, source: Source) -> str:
    """Why a variant of a design could not be analysed, without the file's name."""
    return str(error).removeprefix(source.label).removeprefix(":").strip()


def key_of(path: KeyPath) -> str:
    return dotted([f'"{step}"' if "." in str(step) else step for step in path])


def named_files(document: Mapping[str, Any]) -> dict[str, str]:
    """The files that a document, or a table of dotted keys, names: by key, and as written."""
    return {
        key_of(path): value
        for path, value in leaves({key: entry for key, entry in document.items() if key not in ("cost", "optimize")})
        if isinstance(value, str) and str(path[-1]).rpartition(".")[2] in _FILE_KEYS
    }


def files_from(folder: Path, document: Mapping[str, Any], home: Path) -> dict[str, str]:
    """The settings with which a document from `home` still finds its files once it is saved in `folder`."""
    moved = folder.resolve() != home.resolve()
    return {key: str(home / name) for key, name in named_files(document).items() if moved}
