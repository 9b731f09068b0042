"""Find what is well formed in bundle.json, and yet more than a gateway can work with."""

from collections.abc import Iterator

from msgspec import structs

from .spec import BundleSpec, Habits

# Training takes readings up to 1e30, and a misread float32 may be as small as 1e-45. The square
# of the ratio of any two sizes within these is finite.
_SMALLEST, _LARGEST = 1e-60, 1e60
_LARGEST_RIPPLE = 1e36  # a share of `error` is added to readings, which `field` keeps as float32
# A threshold may have been set out of reach by hand. `field` squares it, in spreads.
_HIGHEST_THRESHOLD, _HIGHEST_SQUARED = 1e300, 1e120
_LONGEST_STEP_SECONDS = 1e10  # from one reading to the next, so that a tick's time has a date
_MOST_TICKS = 1e15  # the detector holds a tick's number as a float
_MOST_SMOOTHED = 5_000_000  # scores held, which is more than training allows
_LONGEST_NAME_BYTES = 20_000  # an MQTT topic has 65,535, and escaping may treble a name
_DIVISORS = ("residual", "daily_range", "leap", "zigzag", "still_readings", "creep")

_Bounded = tuple[str, float, float, float]  # a key, its number, and the least and most allowed


def beyond_limits(spec: BundleSpec) -> str | None:
    """What is wrong, if anything is."""
    for name in spec.sensors:
        if len(name.encode()) > _LONGEST_NAME_BYTES:
            return f"the name of the sensor {name[:40]!r} has over {_LONGEST_NAME_BYTES:,} bytes"
    if spec.field and spec.scores_itself and not spec.judge:
        return "`field` needs a model that forecasts, and `scores_itself` is set"
    for key, number, least, most in _numbers(spec):
        # That release set no floor on a scale, and what it wrote must still open.
        tiny_from_old = least == _SMALLEST > number > 0 and spec.provenance.gaugewatch == "0.1.0"
        if not (least <= number <= most or tiny_from_old):
            return f"`{key}` is {str(number)[:40]}, and must be from {least:g} to {most:g}"
    return None


def _numbers(spec: BundleSpec) -> Iterator[_Bounded]:
    yield "interval_seconds", spec.interval_seconds, 0, _LONGEST_STEP_SECONDS
    yield _size("phase_seconds", spec.phase_seconds, _MOST_TICKS * spec.interval_seconds)
    if not (spec.field or spec.judge):
        yield "smoothing", spec.smoothing, 1, _MOST_SMOOTHED // len(spec.sensors)
    for name in spec.sensors:
        yield from _of_sensor(spec, name)
        if spec.field:
            yield from _of_habits(spec, name, spec.field.habits[name])


def _of_sensor(spec: BundleSpec, name: str) -> Iterator[_Bounded]:
    scaling, errors = spec.scaling[name], spec.errors[name]
    yield f"scaling.{name}.period", scaling.period, 1, _LONGEST_STEP_SECONDS / spec.interval_seconds
    yield _size(f"scaling.{name}.centre", scaling.centre)
    yield _divisor(f"scaling.{name}.scale", scaling.scale)
    yield _size(f"errors.{name}.median", errors.median)
    yield _divisor(f"errors.{name}.iqr", errors.iqr)
    yield _size(f"thresholds.{name}", spec.thresholds[name], _HIGHEST_THRESHOLD)
    if spec.judge:
        judged, key = spec.judge.sensors[name], f"judge.sensors.{name}"
        # These come from site.yaml's min and max, which may be as wide as anyone likes.
        yield _size(f"{key}.least", max(judged.least or 0, 0))
        yield _size(f"{key}.most", min(judged.most or 0, 0))


def _of_habits(spec: BundleSpec, name: str, habits: Habits) -> Iterator[_Bounded]:
    highest = _HIGHEST_SQUARED / max(spec.errors[name].iqr, 1)
    yield _size(f"thresholds.{name}", spec.thresholds[name], highest)
    if habits.low > 0 and (centre := spec.scaling[name].centre) > 0:
        yield _divisor(f"scaling.{name}.centre", centre)
    yield f"field.habits.{name}.error", habits.error, _SMALLEST, _LARGEST_RIPPLE
    for habit, given in structs.asdict(habits).items():
        key = f"field.habits.{name}.{habit}"
        if isinstance(given, dict):
            yield from (_size(f"{key}.{other}", weight) for other, weight in given.items())
        else:
            yield _divisor(key, given) if habit in _DIVISORS else _size(key, given)


def _size(key: str, number: float, most: float = _LARGEST) -> _Bounded:
    return key, number, -most, most


def _divisor(key: str, number: float) -> _Bounded:
    return key, number, _SMALLEST, _LARGEST
