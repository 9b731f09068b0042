"""site.yaml: what a hydrologist knows about the sensors, and how to train."""

import math
from collections.abc import Sequence
from typing import Annotated

import msgspec
from msgspec import UNSET, Meta, field, structs

from gaugewatch_edge.bundle.spec import Rules
from gaugewatch_edge.errors import GaugewatchError
from gaugewatch_edge.kinds import SEVERITIES, Severity
from gaugewatch_edge.sensors.physics import DEFAULT_MISSING_VALUES
from gaugewatch_edge.sensors.quantities import Quantity
from gaugewatch_edge.settings import Settings, convert_settings
from gaugewatch_edge.times import DAY, parse_duration, parse_time, parse_zone

from ..options import DateOrder, Layout, ReadOptions
from ..table import find_name, plain
from .months import Monthly, by_month
from .publishing import PublishConfig
from .qartod import FlatLineTest, RateOfChangeTest, SpikeTest

Count = Annotated[int, Meta(ge=1, le=100_000)]
Size = Annotated[int, Meta(ge=1, le=2048)]

DEFAULT_METHOD = "gdn-judge"


class SensorConfig(Settings, frozen=True):
    """One sensor's settings, or the defaults for all."""

    unit: str | None = None
    min: float | None = None
    max: float | None = None
    max_gap: str | None = None
    missing_values: tuple[float, ...] | None = None
    candidates: tuple[str, ...] | None = None
    quantity: Quantity | None = None
    station: str | None = None
    suspect_min: Monthly | None = None
    suspect_max: Monthly | None = None
    error_codes: tuple[float, ...] | None = None
    spike: SpikeTest | None = None
    rate_of_change: RateOfChangeTest | None = None
    flat_line: FlatLineTest | None = None

    def __post_init__(self) -> None:
        lows, highs = by_month(self.suspect_min), by_month(self.suspect_max)
        for low, high in zip(lows or (), highs or (), strict=False):
            if low is not None and high is not None and low >= high:
                raise ValueError(f"suspect_min {low:g} is not below suspect_max {high:g}")
        numbers = (self.min, self.max, *(self.missing_values or ()), *(self.error_codes or ()))
        if not all(math.isfinite(number) for number in numbers if number is not None):
            raise ValueError("min, max, missing_values and error_codes must be finite numbers")
        if self.max_gap is not None and parse_duration(self.max_gap) <= 0:
            raise ValueError("max_gap must be longer than zero")

    def rules(self) -> Rules:
        """The rules as a bundle holds them."""
        gap = None if self.max_gap is None else parse_duration(self.max_gap)
        codes = DEFAULT_MISSING_VALUES if self.missing_values is None else self.missing_values
        low, high = (by_month(limit) or UNSET for limit in (self.suspect_min, self.suspect_max))
        given = (self.spike, self.rate_of_change, self.flat_line)
        spike, rate, flat = (test.levels() if test else UNSET for test in given)
        tolerance = self.flat_line.tolerance if self.flat_line else UNSET
        errors = self.error_codes or UNSET
        return Rules(
            self.min, self.max, gap, codes, low, high, errors, spike, rate, flat, tolerance
        )


class ModelConfig(Settings, frozen=True):
    """The forecaster's size and training. None leaves the choice to the method."""

    window: Size | None = None
    width: Size | None = None
    top_k: Annotated[int, Meta(ge=0, le=2048)] = 5
    steps: Count | None = None
    batch: Count | None = None
    log: bool = False


class ThresholdConfig(Settings, frozen=True):
    """How validation scores become thresholds."""

    tau: Annotated[float, Meta(ge=50, le=100)] | None = None
    false_alerts_per_month: Annotated[float, Meta(gt=0, le=100)] = 0.2
    accept_after: str | None = None
    include_self: bool = True
    smoothing: Size = 1

    def __post_init__(self) -> None:
        if self.accept_after_seconds() <= 0:
            raise ValueError("accept_after must be longer than zero")

    def accept_after_seconds(self, default: str = "24h") -> float:
        """How long a step lasts before it is the new level; `default` where that is not set."""
        return parse_duration(default if self.accept_after is None else self.accept_after)


class Exclusion(Settings, frozen=True):
    """A stretch of the record not to learn from; of every sensor unless some are named."""

    start: str = field(name="from")
    end: str = field(name="to")
    sensors: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        try:
            backwards = parse_time(self.start) > parse_time(self.end) + DAY * (":" not in self.end)
        except ValueError:
            raise ValueError(
                f"write from and to like 2024-05-01 10:00, not {self.start!r} and {self.end!r}"
            ) from None
        if backwards:
            raise ValueError(f"from {self.start!r} is after to {self.end!r}")


class SiteConfig(Settings, frozen=True):
    """The whole file."""

    defaults: SensorConfig = field(default_factory=SensorConfig)
    sensors: dict[str, SensorConfig] = field(default_factory=dict)
    interval: str | None = None
    zone: str | None = None
    date_order: DateOrder | None = None
    ignore: tuple[str, ...] = ()
    renamed: dict[str, str] = field(default_factory=dict)  # each former name, and the present one
    encoding: str | None = None
    layout: Layout = field(default_factory=Layout)
    exclude: tuple[Exclusion, ...] = ()
    priorities: dict[str, Severity] = field(default_factory=dict)
    model: ModelConfig = field(default_factory=ModelConfig)
    thresholds: ThresholdConfig = field(default_factory=ThresholdConfig)
    publish: PublishConfig = field(default_factory=PublishConfig)

    def __post_init__(self) -> None:
        if self.interval is not None and parse_duration(self.interval) < 0.001:
            raise ValueError("interval must be longer than zero")
        if unknown := set(self.priorities) - set(SEVERITIES):
            raise ValueError(
                f"unknown key {min(unknown)!r} under priorities; the keys are "
                f"{', '.join(SEVERITIES)}"
            )
        try:
            b"a".decode(self.encoding or "ascii", "replace")
        except LookupError:
            raise ValueError(f"there is no encoding {self.encoding!r}") from None
        if self.zone is not None:
            parse_zone(self.zone)
        if chained := set(map(plain, self.renamed)) & {
            plain(new) for old, new in self.renamed.items() if plain(old) != plain(new)
        }:
            raise ValueError(
                f"renamed has {min(chained)!r} as an old name and as a new one; give each old name "
                "the sensor's present one"
            )

    def ignores(self, name: str) -> bool:
        """Whether a sensor is left out, which wins over whatever else is said of it."""
        return plain(name) in map(plain, self.ignore)

    def present_name(self, name: str) -> str:
        """The name that a sensor has now."""
        return self.renamed.get(find_name(name, list(self.renamed)) or name, name)

    def read_options(self, wanted: Sequence[str] = ()) -> ReadOptions:
        """The settings that the table reader needs, to find these sensors and those named here."""
        named = tuple(n for n in (*wanted, *self.sensors, *self.renamed) if not self.ignores(n))
        rules = [own.rules() for own in (self.defaults, *self.sensors.values())]
        codes = {code for own in rules for code in (*own.missing_values, *(own.error_codes or ()))}
        stated = (self.zone, self.date_order, self.ignore, self.encoding, self.layout)
        return ReadOptions(*stated, named, self.renamed, tuple(sorted(codes)))

    def overridden(
        self, zone: str | None, date_order: str | None, last_zone: str | None = None
    ) -> "SiteConfig":
        """With a caller's options laid over it. `last_zone` serves if nothing else names one."""
        stated = msgspec.to_builtins(self.layout) | ({"zone": zone} if zone else {})
        zone = zone or self.layout.zone or self.zone or last_zone
        given = {key: value for key, value in (("zone", zone), ("date_order", date_order)) if value}
        return convert_settings(
            msgspec.to_builtins(self) | given | {"layout": stated}, SiteConfig, "options"
        )

    def resolve(self, names: Sequence[str]) -> dict[str, SensorConfig]:
        """Each named sensor's settings, with the defaults filled in."""
        entries = sorted(self.sensors.items(), key=lambda item: item[0] not in self.renamed)
        own = {
            found: entry for name, entry in entries for found in self.find([name], names, "sensors")
        }
        resolved = {}
        for name in names:
            given = structs.asdict(own.get(name, self.defaults))
            filled = structs.asdict(self.defaults) | {
                k: v for k, v in given.items() if v is not None
            }
            try:
                entry = SensorConfig(**filled)
            except ValueError as error:
                raise GaugewatchError(f"site configuration: {name}: {error}") from None
            if entry.min is not None and entry.max is not None and entry.min >= entry.max:
                raise GaugewatchError(
                    f"site configuration: {name} has min {entry.min:g}, not below max {entry.max:g}"
                )
            if entry.candidates is not None:
                candidates = self.find(entry.candidates, names, "candidates")
                entry = structs.replace(entry, candidates=candidates)
            resolved[name] = entry
        return resolved

    def stated_for(self, names: Sequence[str]) -> dict[str, SensorConfig]:
        """As `resolve`, for some of the sensors that the file may name, and with no candidates."""
        known = {
            name: structs.replace(own, candidates=None)
            for name, own in self.sensors.items()
            if find_name(name, names) or find_name(self.present_name(name), names)
        }
        defaults = structs.replace(self.defaults, candidates=None)
        return structs.replace(self, sensors=known, defaults=defaults).resolve(names)

    def find(self, wanted: Sequence[str], names: Sequence[str], key: str) -> tuple[str, ...]:
        """Sensors as the data now spells them, less the ignored. `key` is where they are named."""
        found = []
        for name in wanted:
            present = self.present_name(name)
            if self.ignores(name) or self.ignores(present):
                continue
            if (spelt := find_name(present, names) or find_name(name, names)) is None:
                raise GaugewatchError(
                    f"site configuration: `{key}` names {name!r}, which is absent from the data; "
                    f"the sensors there are {', '.join(names[:20])}. If it has been removed, list "
                    "it under `ignore`"
                )
            found.append(spelt)
        return tuple(found)
