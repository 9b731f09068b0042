"""The contents of bundle.json."""

import json
from typing import Annotated, Literal

import msgspec
from msgspec import UNSET, Meta, Struct, UnsetType

from ..kinds import Severity
from ..times import parse_time, parse_zone

# The newest that can be read. A bundle is written in the oldest format that can hold it.
FORMAT_VERSION = 4

Positive = Annotated[float, Meta(gt=0)]
Count = Annotated[int, Meta(ge=1, le=100_000)]
ByMonth = Annotated[tuple[float | None, ...], Meta(min_length=12, max_length=12)]


class Scaling(Struct, frozen=True):
    """How a sensor's readings become the forecaster's input.

    `level` gives (value - centre) / scale, and `increment` gives the change per tick / scale.
    `period` is the usual number of ticks from one reading to the next.
    With `log`, all of this is done to the value's natural logarithm.
    """

    basis: Literal["level", "increment"]
    centre: float
    scale: Positive
    period: Count = 1
    log: bool = False


class ErrorStats(Struct, frozen=True):
    """Median and interquartile range of a sensor's absolute error on validation data."""

    median: float
    iqr: Positive


class Levels(Struct, frozen=True):
    """The sizes above which a test makes a reading suspect, and makes it fail."""

    suspect: Positive | None = None
    fail: Positive | None = None


class Rules(Struct, frozen=True):
    """The checks on one sensor that need no model."""

    min: float | None = None
    max: float | None = None
    max_gap_seconds: Positive | None = None
    missing_values: tuple[float, ...] = ()
    # From format 3. Unset and not None, so that an older bundle keeps its bytes.
    suspect_min: ByMonth | UnsetType = UNSET
    suspect_max: ByMonth | UnsetType = UNSET
    # From format 4:
    error_codes: tuple[float, ...] | UnsetType = UNSET
    spike: Levels | UnsetType = UNSET
    change_per_hour: Levels | UnsetType = UNSET
    flat_seconds: Levels | UnsetType = UNSET
    flat_tolerance: float | UnsetType = UNSET

    @property
    def has_tests(self) -> bool:
        """Whether it has a spike, rate-of-change or flat-line test."""
        return bool(self.spike or self.change_per_hour or self.flat_seconds)

    @property
    def has_suspect_range(self) -> bool:
        """Whether it needs format 3."""
        return bool(self.suspect_min or self.suspect_max)


class Habits(Struct, frozen=True):
    """How a healthy sensor behaved in training, for the `field` method. Sizes are in its unit."""

    error: Positive  # the usual forecast error
    residual: Positive  # what is left of that, given the peers' errors at the same tick
    peers: dict[str, float]  # the weight of each peer's error
    low: float  # the usual range of its values
    high: float
    daily_range: Positive
    leap: Positive  # a step of this size is beyond what the river does in one reading
    zigzag: Positive  # the usual size of an up-and-down wiggle
    still: float  # a change of no more than this is no change
    still_readings: Positive  # more unchanged readings in a row than this are a flatline
    companions: dict[str, float]  # the weight of each sensor's slow movement
    creep: Positive  # the usual slow movement per reading that they do not explain
    surge: int  # the way that its fastest movements go: 1 up, -1 down, 0 either


class FieldSpec(Struct, frozen=True):
    """What only the `field` method needs."""

    false_alerts_per_month: float | None
    accept_after_seconds: Positive
    habits: dict[str, Habits]


class JudgedSensor(Struct, frozen=True):
    """What `gdn-judge` knows of a sensor outside model.onnx. Sizes are in its unit."""

    quantity: str
    station: str | None
    plausible: tuple[float, float]  # a lasting step to a level within these is a recalibration
    least: float | None  # no expected value lies beyond these
    most: float | None
    # From format 4:
    auxiliary: bool | UnsetType = UNSET  # it is no river sensor, and gets only the rules
    low_battery: float | UnsetType = UNSET  # a battery that reads less than this is failing
    accept_after_seconds: Positive | UnsetType = UNSET  # in place of the judge's own


class JudgeSpec(Struct, frozen=True):
    """What only the `gdn-judge` method needs."""

    false_alerts_per_month: float | None
    accept_after_seconds: Positive
    sensors: dict[str, JudgedSensor]


class ModelFile(Struct, frozen=True):
    """What identifies model.onnx."""

    sha256: str
    opset: int
    ir_version: int


class SelfTest(Struct, frozen=True):
    """An input (sensors x window), and torch's output for it.

    With no judge those are a window and its forecast. With one they are a short record, and the
    scores and then the expected values at its last tick.
    """

    input: tuple[tuple[float, ...], ...]
    output: tuple[float, ...]


class Provenance(Struct, frozen=True):
    """Where a bundle came from.

    `skill` is each sensor's mean validation error as a share of that of repeating the last value.
    """

    gaugewatch: str
    torch: str
    seed: int
    steps: int
    sources: tuple[str, ...]
    zone: str | None
    data_sha256: str
    first: str
    last: str
    ticks: int
    skill: dict[str, float | None]
    ljung_box: dict[str, float | None]

    def __post_init__(self) -> None:
        parse_time(self.last)
        parse_zone(self.zone or "UTC")


class BundleSpec(Struct, frozen=True, kw_only=True):
    """bundle.json. Arrays follow the order of `sensors`; mappings are by sensor name."""

    format_version: int = 1
    method: str
    sensors: Annotated[tuple[str, ...], Meta(min_length=1)]
    units: dict[str, str]
    interval_seconds: Annotated[float, Meta(ge=0.001)]
    phase_seconds: float
    window: Count
    warm_up: Count
    smoothing: Count
    scores_itself: bool
    tau: float | None
    scaling: dict[str, Scaling]
    graph: dict[str, tuple[str, ...]]
    attention: dict[str, dict[str, float]]
    errors: dict[str, ErrorStats]
    thresholds: dict[str, float]
    rules: dict[str, Rules]
    severities: dict[str, Severity]
    field: FieldSpec | None = None
    # Unset and not None, so that a bundle in format 1 keeps its bytes, and with them its id.
    judge: JudgeSpec | UnsetType = UNSET
    provenance: Provenance
    model: ModelFile
    self_test: SelfTest

    @property
    def runs_in_blocks(self) -> bool:
        """Whether it has a judge whose file takes any number of ticks at once."""
        return bool(self.judge) and self.format_version >= 4

    def station(self, sensor: str) -> str | None:
        """The station that a sensor is at, where the bundle knows it."""
        known = self.judge.sensors.get(sensor) if self.judge else None
        return known.station if known else None

    def __post_init__(self) -> None:
        names = set(self.sensors)
        if len(names) != len(self.sensors):
            raise ValueError("`sensors` names a sensor twice")
        for key in ("units", "scaling", "graph", "errors", "thresholds", "rules"):
            if odd := names ^ set(getattr(self, key)):
                raise ValueError(f"`{key}` and `sensors` disagree about {min(odd)!r}")
        if odd := {name for row in self.graph.values() for name in row} - names:
            raise ValueError(f"`graph` names the unknown sensor {min(odd)!r}")
        if self.field:
            habits = self.field.habits
            named = {name for entry in habits.values() for name in entry.peers | entry.companions}
            if odd := (names ^ set(habits)) | (named - names):
                raise ValueError(f"`field` and `sensors` disagree about {min(odd)!r}")
        if self.format_version < 3 and bool(self.judge) != (self.format_version == 2):
            raise ValueError("format 2, and no other, has `judge`")
        if self.judge and (odd := names ^ set(self.judge.sensors)):
            raise ValueError(f"`judge` and `sensors` disagree about {min(odd)!r}")
        shape = [len(row) for row in self.self_test.input]
        outputs = len(names) * (2 if self.judge or self.scores_itself else 1)
        if shape != [self.window] * len(names) or len(self.self_test.output) != outputs:
            raise ValueError("`self_test` does not fit `sensors` and `window`")


def render_spec(spec: BundleSpec) -> bytes:
    """Write bundle.json for a person to read: one line for each sensor in each section."""
    return (_render(msgspec.to_builtins(spec), 0) + "\n").encode()


def _render(node: object, depth: int) -> str:
    parts = list(node.values()) if isinstance(node, dict) else node
    nested = isinstance(parts, list | tuple) and any(
        isinstance(part, dict | list | tuple) for part in parts
    )
    indent = "\n" + "  " * (depth + 1)
    if isinstance(node, dict) and node and (depth < 2 or (depth == 2 and _all_records(node))):
        rows = (f"{_render(key, 2)}: {_render(part, depth + 1)}" for key, part in node.items())
        return "{" + indent + f",{indent}".join(rows) + indent[:-2] + "}"
    if isinstance(node, list | tuple) and nested:
        rows = (_render(part, depth + 1) for part in node)
        return "[" + indent + f",{indent}".join(rows) + indent[:-2] + "]"
    return json.dumps(node, ensure_ascii=False, allow_nan=False)


def _all_records(node: dict[str, object]) -> bool:
    return all(isinstance(part, dict) for part in node.values())
