"""A year of weather as a mission profile: hourly air temperature, light on the module, and its temperature."""

import os
from collections.abc import Mapping
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

import numpy as np

from coverage_fdir.arrays import Array
from coverage_fdir.errors import InputError, Notice, suggest
from coverage_fdir.readers.profile.reader import Profile
from coverage_fdir.readers.text import read_text
from coverage_fdir.readers.units import HOURS_PER_YEAR

if TYPE_CHECKING:
    from coverage_fdir.readers.weather_formats import Record

MAX_BYTES = 50_000_000
MAX_MISSING_SHARE = 0.05

# Every format's missing-value codes (99.9, 999, 9999, -9900, -9999) lie outside what has been measured on Earth.
_PLAUSIBLE = {
    "temp_air": ("air temperature", -90, 70),
    "wind_speed": ("wind speed", 0, 90),
    "ghi": ("global horizontal irradiance", -10, 2000),
    "dni": ("direct normal irradiance", -10, 2000),
    "dhi": ("diffuse horizontal irradiance", -10, 2000),
    "poa_global": ("irradiance on the module", -10, 2000),
}
_LIMITS = {
    "tilt": (0, 90),
    "azimuth": (0, 360),
    "albedo": (0, 1),
    "t1": (0, 100),
    "t2": (0, 100),
    "b": (-10, 0),
    "delta_t": (0, 100),
}
_S0 = 1000.0  # W/m2
_CLOSURE_TOLERANCE = 0.1


def read_weather(
    path: str | os.PathLike[str],
    tilt: float | None = None,
    azimuth: float | None = None,
    temperature_model: str = "pvlib",
    *,
    mounting: str | None = None,
    albedo: float = 0.2,
    t1: float | None = None,
    t2: float | None = None,
    b: float | None = None,
    delta_t: float | None = None,
) -> Profile:
    """Read TMY3, TMY2, EPW, PVGIS or NSRDB weather as one profile row for each hour, night included.

    The module is horizontal unless `tilt` (degrees) is given; it then faces `azimuth` (degrees east of north; by
    default the equator) and its irradiance S is estimated by the model of Hay and Davies, with ground `albedo`.
    `module_temperature` is an estimate for the cells, from air temperature Ta (C) and wind speed w (m/s):

    - "pvlib": T = Ta + S exp(a + b w) + (S / S0) dT, with the coefficients for `mounting` (by default
      "open_rack_glass_polymer") of King, Boyson and Kratochvil, Photovoltaic Array Performance Model.
    - "smppt": T = Ta + (S / S0)(t1 exp(b w) + t2 + delta_t), eqs. 1 and 2 of doi:10.5772/intechopen.72130, which
      gives no coefficients: `t1`, `t2` and `delta_t` (default 0) in K, `b` in s/m. S0 is 1000 W/m2.
    """
    source = os.fspath(path)
    coefficients = {"t1": t1, "t2": t2, "b": b, "delta_t": delta_t}
    _check_options(temperature_model, mounting, coefficients, {"tilt": tilt, "azimuth": azimuth, "albedo": albedo})
    if find_spec("pvlib") is None:
        raise InputError(f"Reading the weather in {source} needs pvlib. Install it: pip install 'coverage-fdir[pv]'")
    from coverage_fdir.readers.weather_formats import parse

    record = parse(read_text(source, MAX_BYTES), source)
    on_module = "poa_global" in record.samples
    if on_module and tilt is not None:
        raise InputError(f"{source} already gives the irradiance on the module's plane. Leave out tilt and azimuth.")
    light = ["poa_global"] if on_module else ["ghi"] if tilt is None else ["ghi", "dni", "dhi"]
    hours, notices = _hourly(record.samples, ["temp_air", "wind_speed", *light], source)
    if tilt is None:
        S = hours[light[0]].to_numpy()
    else:
        S, clock_notices = _tilted(hours, record, tilt, azimuth, albedo, source)
        notices += clock_notices
    Ta, w, duration = (hours[name].to_numpy() for name in ("temp_air", "wind_speed", "duration"))
    if t1 is not None and t2 is not None and b is not None:
        T = Ta + S / _S0 * (t1 * np.exp(b * w) + t2 + (delta_t or 0))
    else:
        T = _sandia(S, Ta, w, mounting or "open_rack_glass_polymer")
    return Profile(
        share=duration / duration.sum(),
        ambient=Ta,
        irradiance=S,
        module_temperature=T,
        total_hours=float(duration.sum()),
        notices=tuple(notices),
    )


def _check_options(
    model: str, mounting: str | None, coefficients: Mapping[str, float | None], plane: Mapping[str, float | None]
) -> None:
    given = {name: value for name, value in {**coefficients, **plane}.items() if value is not None}
    for name, value in given.items():
        low, high = _LIMITS[name]
        if not low <= value <= high:
            raise InputError(f"The weather's {name} is {value:g}. Give a value from {low} to {high}.")
    if "azimuth" in given and "tilt" not in given:
        raise InputError("The weather has an azimuth but no tilt. Give the tilt, or leave both out.")
    if model not in ("pvlib", "smppt"):
        raise InputError(f"Unknown temperature_model {model!r}. {suggest(model, ['pvlib', 'smppt'])}")
    if model == "pvlib" and (unused := [name for name in coefficients if name in given]):
        raise InputError(f"The pvlib model takes no {', '.join(unused)}. Set temperature_model to 'smppt' to use them.")
    if model == "smppt" and (absent := [name for name in ("t1", "t2", "b") if name not in given]):
        raise InputError(f"The smppt temperature model has no published coefficients. Give {', '.join(absent)}.")
    if model == "smppt" and mounting is not None:
        raise InputError("The smppt temperature model takes no mounting: its coefficients stand for it. Remove it.")


def _hourly(samples: Any, needed: list[str], source: str) -> tuple[Any, list[Notice]]:
    """The mean of each clock hour's complete samples, with their mean `time` and their `duration` in hours."""
    import pandas as pd

    if absent := [_PLAUSIBLE[name][0] for name in needed if name not in samples]:
        raise InputError(f"{source} has no {' or '.join(absent)}. Download it again with every variable.")
    if samples.empty:
        raise InputError(f"{source} has a header and no weather. Download it again.")
    values = samples[needed].apply(pd.to_numeric, errors="coerce").astype(float)
    bad = {name: ~values[name].between(*_PLAUSIBLE[name][1:]).to_numpy() for name in needed}
    missing = np.any(list(bad.values()), axis=0) | samples.index.isna()
    notices = []
    if missing.any():
        counts = ", ".join(f"{_PLAUSIBLE[name][0]} in {rows.sum():,}" for name, rows in bad.items() if rows.any())
        found = f"{source}: {missing.sum():,} of {len(missing):,} records lack a value ({counts or 'the time'})"
        if missing.mean() > MAX_MISSING_SHARE:
            raise InputError(f"{found}, over the limit of {MAX_MISSING_SHARE:.0%}. Use a more complete year.")
        notices.append(Notice("weather_missing", f"{found}, and were left out."))

    clock_hours = samples.index.floor("h")
    step = 1 / clock_hours.value_counts().median()
    if abs((years := len(samples) * step / HOURS_PER_YEAR) - round(years)) > 0.01 or years < 0.5:
        message = (
            f"{source} holds {len(samples) * step:,.0f} h, not whole years, so it does not weigh the seasons evenly."
        )
        notices.append(Notice("weather_partial_year", message))
    values = values.clip(lower=pd.Series({name: -np.inf if name == "temp_air" else 0 for name in needed}), axis=1)
    groups = values.assign(time=samples.index)[~missing].groupby(clock_hours[~missing], sort=False)
    return groups.mean().assign(duration=groups.size() * step), notices


def _tilted(
    hours: Any, record: "Record", tilt: float, azimuth: float | None, albedo: float, source: str
) -> tuple[Array, list[Notice]]:
    import pandas as pd
    from pvlib import irradiance, solarposition

    if not (abs(record.latitude) <= 90 and abs(record.longitude) <= 360 and abs(record.hours_ahead_of_utc) <= 14):
        raise InputError(f"{source}: the latitude, longitude or time zone in the header is out of range. Correct it.")
    utc = pd.DatetimeIndex(hours["time"] - pd.Timedelta(hours=record.hours_ahead_of_utc)).tz_localize("UTC")
    sun = solarposition.get_solarposition(utc, record.latitude, record.longitude)
    zenith, bearing = sun["apparent_zenith"].to_numpy(), sun["azimuth"].to_numpy()
    ghi, dni, dhi = (hours[name].to_numpy() for name in ("ghi", "dni", "dhi"))
    facing = azimuth if azimuth is not None else 180 if record.latitude >= 0 else 0
    extra = irradiance.get_extra_radiation(utc).to_numpy()
    plane = irradiance.get_total_irradiance(
        tilt, facing, zenith, bearing, dni, ghi, dhi, dni_extra=extra, albedo=albedo, model="haydavies"
    )
    # GHI = DNI cos(zenith) + DHI holds only if the site and the clock are right.
    residual = np.abs(dni * np.maximum(np.cos(np.radians(zenith)), 0) + dhi - ghi).sum()
    if residual <= _CLOSURE_TOLERANCE * ghi.sum():
        return plane["poa_global"], []
    message = (
        f"{source}: direct and diffuse light do not add up to the global figure at the sun's computed position. "
        "The irradiance on the tilted module is doubtful: check the file's site and time zone."
    )
    return plane["poa_global"], [Notice("weather_clock", message)]


def _sandia(S: Array, Ta: Array, w: Array, mounting: str) -> Array:
    from pvlib import temperature

    mountings = temperature.TEMPERATURE_MODEL_PARAMETERS["sapm"]
    if mounting not in mountings:
        raise InputError(f"Unknown mounting {mounting!r}. {suggest(mounting, mountings)}")
    return temperature.sapm_cell(S, Ta, w, **mountings[mounting])
