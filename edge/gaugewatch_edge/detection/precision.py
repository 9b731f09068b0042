"""How many decimals a verdict's expected value is given to."""

import numpy as np

from ..arrays import Floats
from ..bundle.spec import BundleSpec


class Precision:
    """Rounds each sensor's values to about a thousandth of its scale."""

    def __init__(self, spec: BundleSpec) -> None:
        scales = [spec.scaling[name].scale for name in spec.sensors]
        self._parts = 10.0 ** np.clip(3 - np.floor(np.log10(scales)), 0, 15)

    def round(self, values: Floats) -> Floats:
        """Sensors are on the last axis. No result is -0.0."""
        return np.rint(values * self._parts) / self._parts + 0.0
