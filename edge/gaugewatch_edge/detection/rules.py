"""The checks that need no model: missing values, limits and gaps (Leigh et al. 2019, 2.5.1)."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Bools, Floats
from ..bundle.spec import Rules
from ..records import Reason


class RuleSet:
    """Every sensor's rules. Arrays have sensors on their last axis."""

    def __init__(self, rules: Sequence[Rules]) -> None:
        self._low = np.array([-np.inf if rule.min is None else rule.min for rule in rules])
        self._high = np.array([np.inf if rule.max is None else rule.max for rule in rules])
        self._max_gap = np.array([rule.max_gap_seconds or np.inf for rule in rules])
        width = max(len(rule.missing_values) for rule in rules)
        self._codes = np.full((width, len(rules)), np.nan)
        for sensor, rule in enumerate(rules):
            self._codes[: len(rule.missing_values), sensor] = rule.missing_values

    def blank_missing(self, values: Floats) -> Floats:
        """Give NaN in place of missing-value codes and infinities."""
        missing = np.isinf(values)
        for codes in self._codes:
            missing |= values == codes
        return np.where(missing, np.nan, values)

    def beyond_limits(self, values: Floats) -> Bools:
        """Which values lie outside min to max. The limits themselves pass."""
        return (values < self._low) | (values > self._high)

    def limit_reason(self, sensor: int, value: float) -> Reason:
        """Zero or less, where the variable cannot go that low, is impossible (Leigh's type F)."""
        low = self._low[sensor]
        return Reason.IMPOSSIBLE if value <= 0 <= low and value < low else Reason.OUT_OF_RANGE

    def after_gap(self, silence: Floats) -> Bools:
        """Which readings end a silence, in seconds, longer than is allowed (Leigh's type K)."""
        return silence > self._max_gap
