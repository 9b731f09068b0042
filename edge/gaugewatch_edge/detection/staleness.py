"""Notice a model whose forecasts have been much worse than in training, for days."""

import numpy as np

from ..arrays import Bools, Floats
from ..bundle.spec import BundleSpec
from .state import Stateful

_WORSE = 3.0  # times the error that a reading seldom passed in training
_DAYS = 4.0  # the memory of the average. With every forecast bad, it passes a half in 2.8 days


def usual_errors(spec: BundleSpec) -> Floats:
    """The size of each sensor's forecast errors in training, in its unit."""
    if spec.field:
        return np.array([spec.field.habits[name].error for name in spec.sensors])
    return np.array([spec.errors[name].median + spec.errors[name].iqr for name in spec.sensors])


class StalenessWatch(Stateful):
    """Each sensor's recent share of bad forecasts. It changes no verdict."""

    def __init__(self, spec: BundleSpec) -> None:
        periods = np.array([spec.scaling[name].period for name in spec.sensors])
        self._bad = _WORSE * usual_errors(spec)
        self._weight = np.minimum(periods * spec.interval_seconds / (_DAYS * 86_400), 0.05)
        self.share = np.zeros(len(spec.sensors))

    def update(self, errors: Floats) -> None:
        """Take a tick's errors in the sensors' units; NaN where there is none."""
        self.share += self._weight * ((np.abs(errors) > self._bad) - self.share) * ~np.isnan(errors)

    def stale(self) -> Bools:
        """The sensors whose forecasts are mostly bad."""
        return self.share > 0.5
