"""The `field` chain: forecast, spread, attribution, then a watch for each kind of fault."""

import math

import numpy as np

from gaugewatch_edge.arrays import Bools, Floats, places
from gaugewatch_edge.bundle.loading import Bundle
from gaugewatch_edge.records import Reason

from ...assessment import Assessment
from ...state import Stateful
from ...window import Window
from .attribution import Attribution, Residuals
from .drift import DriftWatch
from .envelope import Envelope
from .findings import Findings
from .flatline import FlatlineWatch
from .hindsight import Hindsight
from .levels import LevelWatch
from .noise import NoiseWatch, roughness
from .river import RiverWatch
from .spread import Spread, collapse
from .steps import StepWatch
from .traits import Traits
from .ways_back import WaysBack


class FieldJudge:
    """score = (residual in spreads - median) / IQR, suspect above the sensor's GDN+ threshold.

    While a lasting fault is open, the score is that of the fault as a whole.
    """

    def __init__(self, bundle: Bundle) -> None:
        spec = bundle.spec
        traits = self._traits = Traits.of(spec)
        self._forecaster = bundle.forecaster
        self._window = Window([spec.scaling[name] for name in spec.sensors], spec.window)
        self._spread = Spread(traits)
        self._attribution = Attribution(traits)
        self._envelope = Envelope(traits)
        self._flatline = FlatlineWatch(traits)
        self._noise = NoiseWatch(traits)
        self._drift = DriftWatch(traits)
        self._hindsight = Hindsight(traits)
        self._ways_back = WaysBack(len(spec.sensors))
        self._steps = StepWatch(
            traits, self._envelope, self._drift, self._hindsight, self._ways_back
        )
        self._levels = LevelWatch(traits)
        self._river = RiverWatch(traits)
        self._wandering, self._level = bool(traits.wanders.any()), not traits.wanders.all()

    def assess(self, values: Floats, skipped: int, warm: Bools) -> Assessment:
        traits, window, found = self._traits, self._window, Findings()
        if skipped:
            window.skip(skipped)
        present = ~np.isnan(values) & (window.age < np.inf)
        judged, in_reach = present & warm, window.in_reach()
        forecast, stretch = self._forecast()
        change = values - window.last

        flat = self._flatline.update(change, present)
        noisy = (
            self._noise.update(
                change / (stretch * roughness(window.last, traits)), present & traits.wanders
            )
            if self._wandering
            else 0 * flat
        )
        hidden = (flat > 1) | (noisy > 1)
        usual = judged & ~hidden & (stretch == 1)
        limits = self._levels.limits() if self._level else traits.limit
        residuals = self._isolate(values, forecast, stretch, limits, usual)

        carried = self._steps.bias + self._drift.bias()
        if self._level:
            self._levels.update(residuals, limits, judged & ~traits.wanders, found)
        if self._wandering:
            self._steps.update(values, change, residuals, hidden, judged & traits.wanders, found)
        jumps = found.jump_array(len(values))
        if self._wandering:
            usable = judged & traits.wanders & in_reach & ~hidden
            self._drift.update((change - jumps) / stretch, usable, hidden, found)
            self._hindsight.update(self._drift.rates(), usable & self._steps.steady())
        for sensor, remark in found.remarks.items():
            if remark == Reason.EVENT:
                self._spread.widen(sensor, change[sensor] / stretch[sensor])
        found.mark(Reason.HIGH_VARIABILITY, noisy * judged)
        found.mark(Reason.FLATLINE, flat * judged)
        healthy = judged & ~found.suspects(len(values))
        self._river.update(self._drift.rate, residuals.shared, healthy, found)

        self._spread.learn(residuals.value / stretch, judged & ~hidden & (jumps == 0))
        self._envelope.update(np.where(healthy, values, np.nan))
        window.push(values, jumps + self._levels.shift)
        bias = self._steps.bias + self._drift.bias()
        expected = np.where(
            present,
            values - np.where(bias != 0, bias, residuals.value + carried * (jumps != 0)),
            forecast - bias,
        )
        expected[~(warm & in_reach) & healthy | ~warm | ~present & ~in_reach] = np.nan
        sizes = np.where(judged & in_reach, residuals.size, np.nan)
        return self._report(expected, sizes, np.where(usual & in_reach, sizes, np.nan), found)

    def glance(self, values: Floats, warm: Bools) -> Assessment:
        traits, found = self._traits, Findings()
        forecast, stretch = self._forecast()
        # Between ticks, a wandering sensor is somewhere from its last value to its next.
        forecast = np.where(traits.wanders, (self._window.last + forecast) / 2, forecast)
        residuals = self._isolate(
            values, forecast, 1.5 * stretch, traits.limit, np.zeros_like(warm)
        )
        sizes = np.where(warm & self._window.in_reach(), residuals.size, np.nan)
        for sensor in places(~np.isnan(sizes)):
            value, bias = values[sensor], self._steps.bias[sensor]
            if bias and abs(value - forecast[sensor] + bias) < 0.5 * abs(bias):
                continue
            if sizes[sensor] > traits.limit[sensor]:
                found.spike(sensor, sizes[sensor] / traits.limit[sensor])
            elif bias:
                found.fault(sensor, Reason.OFFSET, 0.0)
            elif self._drift.open[sensor]:
                found.fault(sensor, Reason.DRIFT, 0.0)
        found.mark(Reason.HIGH_VARIABILITY, self._noise.excess() * ~np.isnan(sizes))
        found.mark(Reason.FLATLINE, self._flatline.excess() * (values == self._window.last))
        expected = forecast - self._steps.bias - self._drift.bias()
        return self._report(np.where(warm, expected, np.nan), sizes, sizes, found)

    def accept(self, sensor: int) -> None:
        for watch in (self._flatline, self._noise, self._drift, self._steps, self._levels):
            watch.accept(sensor)

    def steps(self) -> dict[str, Stateful]:
        return {name: part for name, part in vars(self).items() if isinstance(part, Stateful)}

    def _forecast(self) -> tuple[Floats, Floats]:
        """The coming values, and over how many usual periods each is forecast."""
        traits, window = self._traits, self._window
        forecast = window.to_units(self._forecaster(window.columns)) + self._levels.shift
        periods = np.minimum(np.maximum(window.age / traits.period, 1.0), 1e6)
        return forecast, np.where(traits.wanders, periods, 1.0)

    def _isolate(
        self, values: Floats, forecast: Floats, stretch: Floats, limits: Floats, trusted: Bools
    ) -> Residuals:
        widening = self._spread.widening((forecast - self._window.last) / stretch) * stretch
        errors, fall = values - forecast, collapse(values, forecast, self._traits)
        # No river crosses its whole range in one step; a failing logger's sensors all do.
        natural = (np.abs(errors) < self._traits.span) & (fall < 3)
        return self._attribution.isolate(errors, widening / fall, limits, trusted, natural)

    def _report(
        self, expected: Floats, sizes: Floats, errors: Floats, found: Findings
    ) -> Assessment:
        traits = self._traits
        sizes = np.minimum(sizes, traits.limit)
        disagreeing = {}
        for sensor, excess in found.excess.items():
            sizes[sensor] = excess * traits.limit[sensor]
        for sensor in found.kinds:
            others = traits.neighbours.of_sensor(sensor)
            disagreeing[sensor] = [
                o for o in others if not math.isnan(sizes[o]) and o not in found.kinds
            ]
        scores = (sizes - traits.median) / traits.iqr
        return Assessment(
            expected, scores, traits.threshold, errors, found.kinds, found.remarks, disagreeing
        )
