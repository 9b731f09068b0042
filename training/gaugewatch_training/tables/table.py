"""A record of readings in memory."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from gaugewatch_edge.arrays import Bools, Floats, Ints
from gaugewatch_edge.errors import GaugewatchError
from gaugewatch_edge.records import Reading
from gaugewatch_edge.stream.record.running import sent_readings
from gaugewatch_edge.times import format_time

RECENT_ROWS = 2000
_RECENT_READINGS = 200_000


@dataclass(frozen=True)
class Decisions:
    """How the reader took one table of a file, for a person."""

    source: str
    format: str
    time_columns: str
    zone: str
    date_order: str


@dataclass(frozen=True)
class Table:
    """Readings in time order. A time repeats only where a sensor gave two values for it."""

    times: Ints  # rows; microseconds since 1970 UTC
    sensors: tuple[str, ...]
    values: Floats  # rows x sensors; NaN where blank
    sources: tuple[str, ...] = ()
    units: dict[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()  # what the reader left out or assumed, for the user
    formats: tuple[str, ...] = ()
    station: str = ""
    zoned: bool = False  # the file states its times' zone
    decisions: tuple[Decisions, ...] = ()
    # Other names by which a sensor may be asked for: its bare heading, or one with its station.
    aliases: dict[str, tuple[str, ...]] = field(default_factory=dict)

    @property
    def source(self) -> str:
        """What to call the table in a message."""
        return ", ".join(self.sources[:3]) + (", ..." if self.sources[3:] else "") or "the data"

    @property
    def span(self) -> str:
        """Its first and last times, for a message."""
        return f"{format_time(int(self.times[0]))} to {format_time(int(self.times[-1]))}"

    def rows(self, which: slice | Bools) -> "Table":
        """Some of the rows."""
        return replace(self, times=self.times[which], values=self.values[which])

    def with_notes(self, notes: Iterable[str]) -> "Table":
        """With these notes after its own."""
        return replace(self, notes=(*self.notes, *notes))

    def renamed(self, names: Mapping[str, str]) -> "Table":
        """With new names for some of the sensors."""
        return replace(
            self,
            sensors=tuple(names.get(name, name) for name in self.sensors),
            units={names.get(name, name): unit for name, unit in self.units.items()},
            aliases={names.get(name, name): others for name, others in self.aliases.items()},
        )

    def known_as(self, wanted: Sequence[str]) -> "Table":
        """A sensor that is `wanted` only by one of its aliases takes that name."""
        asked, present = {plain(name): name for name in wanted}, set(map(plain, self.sensors))
        fitting: dict[str, list[str]] = {}
        for name in self.sensors if asked.keys() - present else ():
            for key in set(map(plain, self.aliases.get(name, ()))) & asked.keys() - present:
                fitting.setdefault(key, []).extend([name] * (plain(name) not in asked))
        names = {found[0]: asked[key] for key, found in fitting.items() if len(found) == 1}
        return self.renamed(names) if names else self

    def spelt_as(self, sensors: Sequence[str]) -> "Table":
        """Those of its sensors that are among these take their spelling."""
        return self.renamed({find_name(name, self.sensors) or name: name for name in sensors})

    def select(self, sensors: Sequence[str], allow_absent: bool = False) -> "Table":
        """The given sensors, in that order and spelling."""
        places = {name: place for place, name in enumerate(self.sensors)}
        found = [name if name in places else find_name(name, self.sensors) for name in sensors]
        absent = [name for name, match in zip(sensors, found, strict=True) if match is None]
        if absent and (not allow_absent or len(absent) == len(sensors)):
            raise GaugewatchError(
                f"{self.source}: no column for {', '.join(absent[:10])}, which the bundle "
                f"needs; found {', '.join(self.sensors[:10])}. Rename the column, or pass "
                "--allow-absent to judge the other sensors"
            )
        if tuple(sensors) == self.sensors:
            return self
        values = np.full((len(self.times), len(sensors)), np.nan)
        for place, match in enumerate(found):
            if match is not None:
                values[:, place] = self.values[:, places[match]]
        others = [name for name in self.sensors if name not in found]
        notes = (f"left out, as not in the bundle: {', '.join(others)}",) if others else ()
        return replace(self, sensors=tuple(sensors), values=values, notes=self.notes + notes)

    def readings(self) -> Iterator[Reading]:
        """The readings as sensors would have sent them."""
        return sent_readings(self.sensors, self.times, self.values)

    def recent_readings(self) -> list[Reading]:
        """The readings of the last rows: enough to compare two bundles on, and quick to judge."""
        return list(
            self.rows(
                slice(-min(RECENT_ROWS, _RECENT_READINGS // len(self.sensors)), None)
            ).readings()
        )


def plain(name: str) -> str:
    """A name without its letter case, spaces and underscores."""
    return re.sub(r"[\s_]+", "", unicodedata.normalize("NFKC", name)).casefold()


def find_name(name: str, names: Sequence[str]) -> str | None:
    """`name` as `names` spells it, if it is there and unmistakable."""
    if name in names:
        return name
    alike = [other for other in names if plain(other) == plain(name)]
    return alike[0] if len(alike) == 1 else None


def natural_order(name: str) -> tuple[list[str | int], str]:
    """A sort key that puts sensor_2 before sensor_10."""
    parts = re.split(r"([0-9]{1,18})", plain(name))
    return [int(part) if place % 2 else part for place, part in enumerate(parts)], name


def tidy(table: Table) -> Table:
    """Sort rows by time and sensors by name, and merge the rows that share a time."""
    columns = sorted(range(len(table.sensors)), key=lambda c: natural_order(table.sensors[c]))
    order = np.argsort(table.times, kind="stable")
    times, values = table.times[order], table.values[order[:, None], columns]
    values[np.isinf(values)] = np.nan
    values += 0.0  # so that -0.0 and 0.0 are one reading
    notes = table.notes
    if (np.diff(times) == 0).any():
        times, values = _merge_rows(times, values)
        if repeats := int((np.diff(times) == 0).sum()):
            notes += (f"{repeats} repeated times hold differing values; the first of each counts",)
    sensors = tuple(table.sensors[column] for column in columns)
    return replace(table, times=times, sensors=sensors, values=values, notes=notes)


def _merge_rows(times: Ints, values: Floats) -> tuple[Ints, Floats]:
    """Give each time one row, and a further row for each further distinct value."""
    distinct, group = np.unique(times, return_inverse=True)
    layers: list[tuple[Ints, Floats]] = []
    while not layers or not np.isnan(values).all():
        layer = np.full((len(distinct), values.shape[1]), np.nan)
        for column in range(values.shape[1]):
            rows = np.flatnonzero(~np.isnan(values[:, column]))
            firsts = rows[np.diff(group[rows], prepend=-1) > 0]
            layer[group[firsts], column] = values[firsts, column]
        values[values == layer[group]] = np.nan
        keep = ~np.isnan(layer).all(axis=1) if layers else np.ones(len(distinct), dtype=bool)
        layers.append((distinct[keep], layer[keep]))
        left = ~np.isnan(values).all(axis=1)
        values, group = values[left], group[left]
    times = np.concatenate([part for part, _ in layers])
    order = np.argsort(times, kind="stable")
    return times[order], np.concatenate([part for _, part in layers])[order]
