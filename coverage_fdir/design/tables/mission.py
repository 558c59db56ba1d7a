"""The `[mission]` and `[bom]` tables, and the regimes into which a mission profile falls."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import numpy as np

from converters.base import Conditions
from coverage_fdir.arrays import Array
from coverage_fdir.design.fields import Celsius, DesignTable, Hours, Number, Share
from coverage_fdir.errors import BadKeyError, at
from coverage_fdir.readers.memory import remembered

if TYPE_CHECKING:
    from coverage_fdir.readers.profile.reader import Profile


class Weather(DesignTable):
    file: str
    tilt: Number | None = None
    azimuth: Number | None = None
    temperature_model: str = "pvlib"
    mounting: str | None = None
    albedo: Share = 0.2
    t1: Number | None = None
    t2: Number | None = None
    b: Number | None = None
    delta_t: Number | None = None


class Mission(DesignTable):
    duration: Hours
    environment: str = "GB"
    ambient: Celsius = 25.0
    temperature_rise: Celsius = 0.0
    profile: str | None = None
    retrim: bool = False
    decimal: Literal["point", "comma"] | None = None
    sheet: str | None = None
    weather: Weather | None = None

    def read_profile(self, folder: Path) -> "Profile | None":
        if self.profile is not None and self.weather is not None:
            raise BadKeyError("a mission has one profile. Give either `profile` or `weather`.", "weather")
        if self.profile is not None:
            from coverage_fdir.readers.profile.reader import read_profile

            with at("profile"):
                return remembered(read_profile, folder / self.profile, decimal=self.decimal, sheet=self.sheet)
        if self.weather is not None:
            from coverage_fdir.readers.weather import read_weather

            options = {key: value for key, value in vars(self.weather).items() if key != "file"}
            with at("weather"):
                return remembered(read_weather, folder / self.weather.file, **options)
        return None

    @property
    def conditions(self) -> Conditions:
        return Conditions(self.ambient + self.temperature_rise)

    def regimes(self, profile: "Profile", load: float | None) -> Iterator[tuple[dict[str, float], Conditions, Array]]:
        """The rows of `profile`, grouped by the nominal inputs that they set. `load` is the design's own."""
        currents = profile.load_current if profile.load_share is None else profile.load_share * (load or 0.0)
        stated = (("load_current", currents), ("input_voltage", profile.input_voltage))
        columns = {name: column for name, column in stated if column is not None}
        groups: dict[tuple[float, ...], list[int]] = {}
        for row in np.flatnonzero(profile.share).tolist():
            groups.setdefault(tuple(float(column[row]) for column in columns.values()), []).append(row)
        for values, rows in groups.items():
            ambient = self.ambient if profile.ambient is None else profile.ambient[rows]
            sun = (
                None if column is None else column[rows] for column in (profile.irradiance, profile.module_temperature)
            )
            conditions = Conditions(ambient + self.temperature_rise, *sun)
            yield dict(zip(columns, values, strict=True)), conditions, profile.share[rows]


class BomTable(DesignTable):
    file: str
    exclude: tuple[str, ...] = ()
    quality: Literal["commercial", "military"] = "commercial"
    decimal: Literal["point", "comma"] | None = None
    sheet: str | None = None
