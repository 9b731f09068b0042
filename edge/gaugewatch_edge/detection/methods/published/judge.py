"""The published way to judge: a normalised forecast error against a threshold."""

import copy

import numpy as np

from gaugewatch_edge.arrays import Bools, Floats, places
from gaugewatch_edge.bundle.loading import Bundle
from gaugewatch_edge.records import Reason

from ...assessment import Assessment
from ...state import Stateful
from ...window import Window


class MovingAverage(Stateful):
    """The mean of each sensor's scores over the last `length` ticks."""

    def __init__(self, sensors: int, length: int) -> None:
        self.earlier = np.full((length - 1, sensors), np.nan)

    def including(self, scores: Floats) -> Floats:
        """The average if `scores` came next. NaN stays NaN, and is left out of later means."""
        count = 1 + np.count_nonzero(~np.isnan(self.earlier), axis=0)
        return (scores + np.nansum(self.earlier, axis=0)) / count

    def push(self, scores: Floats) -> None:
        """Add a tick."""
        self.earlier = np.vstack([self.earlier, scores])[1:]


class PublishedJudge:
    """score = (|value - forecast| - median) / IQR, suspect above the sensor's threshold.

    Buchhorn et al. 2023, "Threshold-based Anomaly Detection", with the median and IQR frozen.
    """

    def __init__(self, bundle: Bundle) -> None:
        spec = bundle.spec
        self._forecaster = bundle.forecaster
        self._estimate = self._ask_model if spec.scores_itself else self._forecast
        self._scale = np.array([spec.scaling[name].scale for name in spec.sensors])
        self._median = np.array([spec.errors[name].median for name in spec.sensors])
        self._iqr = np.array([spec.errors[name].iqr for name in spec.sensors])
        self._threshold = np.array([spec.thresholds[name] for name in spec.sensors])
        self._window = Window([spec.scaling[name] for name in spec.sensors], spec.window)
        self._average = MovingAverage(len(spec.sensors), spec.smoothing)

    def assess(self, values: Floats, skipped: int, warm: Bools) -> Assessment:
        if skipped:
            self._window.skip(skipped)
            for _ in range(min(skipped, len(self._average.earlier))):
                self._average.push(np.full(len(values), np.nan))
        assessment = self.glance(values, warm)
        self._average.push(self._normalise(assessment.error))
        self._window.push(self._window.transform(values))
        return assessment

    def glance(self, values: Floats, warm: Bools) -> Assessment:
        window = self._window
        expected, errors = self._estimate(window.transform(values))
        unknown = np.where(warm & window.in_reach(), 0.0, np.nan)
        expected, errors = window.untransform(expected) + unknown, errors + unknown
        scores = self._average.including(self._normalise(errors))
        suspect: dict[int, str] = dict.fromkeys(places(scores > self._threshold), Reason.OTHER)
        return Assessment(expected, scores, self._threshold, errors, suspect)

    def accept(self, sensor: int) -> None:
        """There is nothing to accept: no fault is remembered."""

    def steps(self) -> dict[str, Stateful]:
        return {"window": self._window, "average": self._average}

    def _forecast(self, values: Floats) -> tuple[Floats, Floats]:
        expected = self._window.to_units(self._forecaster(self._window.columns))
        return expected, np.abs(values - expected) / self._window.stretch()

    def _ask_model(self, values: Floats) -> tuple[Floats, Floats]:
        """Show the model the reading too, and take its own measure of the error."""
        ahead = copy.deepcopy(self._window)
        ahead.push(values)
        estimates, errors = np.split(self._forecaster(ahead.columns), 2)
        return self._window.to_units(estimates), errors * self._scale + 0 * values

    def _normalise(self, errors: Floats) -> Floats:
        return (errors - self._median) / self._iqr
