"""Read NetCDF time series by the CF conventions, of which `publish` writes one kind."""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from gaugewatch_edge.arrays import Floats, Ints
from gaugewatch_edge.errors import GaugewatchError
from gaugewatch_edge.times import DAY, SECOND

from ..clock.zones import stated_zone
from ..damage import refusing
from ..extract import Extract
from ..options import ReadOptions
from ..size.limits import check_size
from .series import ReadSeries, table_of

SIGNATURES = (b"\x89HDF\r\n\x1a\n", b"CDF\x01", b"CDF\x02", b"CDF\x05")
# Attributes of a sensor's variable. CF restricts its name, and what `units` may say.
SENSOR_NAME, LOGGED_UNIT = "gaugewatch_sensor", "units_as_logged"

_CALENDARS = ("standard", "gregorian", "proleptic_gregorian")
_FARTHEST = 1e12  # seconds
_POINTING = ("ancillary_variables", "bounds", "coordinates")  # these name others that are no sensor
_NOT_SENSORS = {
    "flag_values",
    "flag_masks",
    "flag_meanings",
    "axis",
    "cf_role",
    "instance_dimension",
}


def read_netcdf(path: Path, options: ReadOptions) -> Extract:
    """A sensor is its variable's name, after its station's where the file has several."""
    import netCDF4

    # Opened by its name, a classic file that has been cut short would give zeros for the rest.
    with (
        refusing(f"{path}: not a text file, nor a whole NetCDF file", RuntimeError),
        warnings.catch_warnings(action="ignore", category=UserWarning),  # of attributes it skips
        netCDF4.Dataset("held.nc", memory=path.read_bytes()) as file,
    ):
        clock = _clock(path, file, options)
        variables = list(file.variables.values())
        along = [v for v in variables if set(clock.dimensions) <= set(v.dimensions)]
        pointed = {n for v in variables for key in _POINTING for n in _about(v, key).split()}
        sensors = [v for v in along if _about(v, SENSOR_NAME)] or [
            v
            for v in along
            if v is not clock
            and np.dtype(v.dtype).kind in "fiu"
            and v.name not in pointed
            and _NOT_SENSORS.isdisjoint(v.ncattrs())
            and " since " not in _about(v, "units")
        ]
        check_size(path, rows=clock.size + sum(v.size for v in sensors), columns=1)
        seconds, stations = _seconds(path, clock), _stations(file)
        series = [own for v in sensors for own in _series(path, file, v, clock, seconds, stations)]
        ours = any(_about(v, SENSOR_NAME) for v in sensors)
        others = [v.name for v in along if not (ours or v is clock or any(v is s for s in sensors))]
    table = table_of(path, series, "NetCDF")
    note = f"{path}: left out, as not sensors: {', '.join(others)}"
    table = replace(table, station=stations[0] if len(stations) == 1 and not ours else "")
    return Extract(table.with_notes([note] * bool(others)))


def _about(holder: Any, key: str) -> str:
    return str(holder.getncattr(key)) if key in holder.ncattrs() else ""


def _clock(path: Path, file: Any, options: ReadOptions) -> Any:
    """The variable of times."""
    named = options.layout.time_columns[:1]
    clocks = [v for v in file.variables.values() if v.ndim and " since " in _about(v, "units")]
    declared = _about(file, "Conventions") + _about(file, "conventions")
    if clocks and not (named or _about(file, "featureType") or "CF" in declared.upper()):
        raise GaugewatchError(
            f"{path}: is NetCDF, not a text file, and does not say that it follows the CF "
            "conventions, which tell readings from other numbers and give the times' zone. If it "
            f"does follow them, set `layout.time_columns: [{clocks[0].name}]` in site.yaml"
        )
    if not clocks:
        raise GaugewatchError(
            f"{path}: is NetCDF or HDF5, not a text file, and has no times with a unit such as "
            "'days since 1950-01-01'; export its series as CSV"
        )
    return max(
        clocks,
        key=lambda v: (
            v.name in named,
            _about(v, "axis") == "T" or _about(v, "standard_name") == "time",
            v.dimensions == (v.name,),
            v.size,
        ),
    )


def _seconds(path: Path, clock: Any) -> Floats:
    """Since 1970 UTC, and NaN where a time is blank."""
    import netCDF4

    unit, calendar = _about(clock, "units"), _about(clock, "calendar").lower() or "standard"
    if calendar not in _CALENDARS:
        raise GaugewatchError(
            f"{path}: has a model's calendar, {calendar[:40]!r}, and no real dates"
        )
    if (last := unit.split()[-1]).isalpha():  # the library would take any zone's name for UTC
        try:
            zone = stated_zone(last) or ""
        except LookupError:
            zone = ""
        if not zone:
            raise GaugewatchError(f"{path}: the zone {last[:40]!r} of its times is not known")
        unit = unit.removesuffix(last) + zone
    start, end = (float(netCDF4.date2num(datetime(1970, 1, day), unit, calendar)) for day in (1, 2))
    each = round(DAY / SECOND / (end - start), 9)
    seconds = (_numbers(clock) - start).clip(-_FARTHEST / each, _FARTHEST / each) * each
    return np.rint(seconds) if each > 1 else seconds  # a fraction of a day is never exact


def _numbers(variable: Any) -> Floats:
    """By way of text, the 0.1 that was stored in 32 bits is 0.1 again."""
    stored = np.ma.asarray(variable[:])
    is_short = stored.dtype == np.float32 and " since " not in _about(variable, "units")
    numbers = (stored.data.astype(str) if is_short else stored.data).astype(float)
    return np.where(np.ma.getmaskarray(stored), np.nan, numbers)


def _stations(file: Any) -> list[str]:
    import netCDF4

    for variable in file.variables.values():
        if _about(variable, "cf_role") == "timeseries_id":
            names: Any = np.ma.asarray(variable[:])
            if names.dtype == "S1":
                names = netCDF4.chartostring(names.filled(b""))
            return [" ".join(str(name).split()) for name in np.ravel(names)]
    return []


def _series(
    path: Path, file: Any, variable: Any, clock: Any, seconds: Floats, stations: list[str]
) -> Iterator[ReadSeries]:
    """One for each station, in whichever of CF's layouts the file has them."""
    name = _about(variable, SENSOR_NAME) or variable.name
    unit = _about(variable, LOGGED_UNIT if _about(variable, SENSOR_NAME) else "units")
    sizes = dict(zip(variable.dimensions, variable.shape, strict=True))
    along = max(clock.dimensions[::-1], key=lambda d: file.dimensions[d].isunlimited())
    across = [d for d in variable.dimensions if d != along and sizes[d] > 1]
    if len(across) > 1:
        raise GaugewatchError(
            f"{path}: {name} is a grid, over {' and '.join(across)}; take out its stations' series"
        )

    def by_station(numbers: Floats, dimensions: tuple[str, ...]) -> Floats:
        return np.moveaxis(numbers, dimensions.index(along), -1).reshape(-1, sizes[along])

    values = by_station(_numbers(variable), variable.dimensions)
    times = np.broadcast_to(by_station(seconds, clock.dimensions), values.shape)
    owners = _ragged_owners(file, along)
    pairs = list(zip(times, values, strict=True))
    if owners is not None and not across:
        pairs = [(times[0][owners == o], values[0][owners == o]) for o in range(owners.max() + 1)]
    labels = stations
    if len(labels) != len(pairs):
        axis = file.variables.get(across[0]) if across else None
        labels = list(map(str, range(1, len(pairs) + 1) if axis is None else axis[:]))
    for label, (own, readings) in zip(labels, pairs, strict=True):
        timed = ~np.isnan(own)
        if not np.isnan(readings[~timed]).all():
            raise GaugewatchError(f"{path}: {name} has a reading whose time is blank")
        moments: Ints = np.rint(own[timed] * SECOND).astype(np.int64)
        yield ReadSeries(f"{label}_{name}" if pairs[1:] else name, unit, moments, readings[timed])


def _ragged_owners(file: Any, along: str) -> Ints | None:
    """Each reading's station, where all stations' readings lie along one dimension."""
    for variable in file.variables.values():
        if _about(variable, "sample_dimension") == along:
            counts = np.asarray(variable[:], np.int64).clip(0, len(file.dimensions[along]))
            return np.repeat(np.arange(len(counts)), counts)
        if _about(variable, "instance_dimension") and variable.dimensions == (along,):
            stations = len(file.dimensions[_about(variable, "instance_dimension")])
            if (owners := np.asarray(variable[:], np.int64)).max() >= stations or owners.min() < 0:
                raise ValueError(f"{variable.name} names a station that is not there")
            return owners
    return None
