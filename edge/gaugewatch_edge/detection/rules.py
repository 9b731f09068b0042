"""The checks that need no model: missing values, limits and gaps (Leigh et al. 2019, 2.5.1)."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Bools, Floats
from ..bundle.spec import Rules
from ..records import Reason

_LARGEST = 1e30  # larger magnitudes are judged as this one, so that squares and sums stay finite


def _by_sensor(codes: Sequence[Sequence[float]]) -> Floats:
    """Codes x sensors, padded with NaN."""
    width = max(map(len, codes))
    return np.array([[*own, *[np.nan] * (width - len(own))] for own in codes]).T.copy()


def _is_among(values: Floats, codes: Floats) -> Bools:
    return np.logical_or.reduce(values[..., None, :] == codes, axis=-2)


class RuleSet:
    """Every sensor's rules. Arrays have sensors on their last axis."""

    def __init__(self, rules: Sequence[Rules]) -> None:
        self._low = np.array([-np.inf if rule.min is None else rule.min for rule in rules])
        self._high = np.array([np.inf if rule.max is None else rule.max for rule in rules])
        self._max_gap = np.array([rule.max_gap_seconds or np.inf for rule in rules])
        self._missing = _by_sensor([(*rule.missing_values, np.inf, -np.inf) for rule in rules])
        self._errors = _by_sensor([rule.error_codes or () for rule in rules])

    def blank_missing(self, values: Floats) -> Floats:
        """Give NaN in place of missing-value codes and infinities."""
        return np.where(_is_among(values, self._missing), np.nan, values)

    def usable(self, values: Floats) -> Floats:
        """The values as they are judged: NaN where missing, and none too large to square."""
        return np.minimum(np.maximum(self.blank_missing(values), -_LARGEST), _LARGEST)

    def beyond_limits(self, values: Floats) -> Bools:
        """Which values lie outside min to max, or are error codes. The limits themselves pass."""
        return (values < self._low) | (values > self._high) | _is_among(values, self._errors)

    def clear_range(self, usual: Floats) -> tuple[Floats, Floats]:
        """The nearest limit or code on each side of `usual`. No rule touches a value in between."""
        codes = np.vstack([self._missing, self._errors])
        low = np.where(codes <= usual, codes, -_LARGEST).max(axis=0, initial=-_LARGEST)
        high = np.where(codes > usual, codes, _LARGEST).min(axis=0, initial=_LARGEST)
        return np.maximum(low, self._low), np.minimum(high, self._high)

    def impossible(self, values: Floats) -> Bools:
        """Zero or less, where the variable cannot go that low, is impossible (Leigh's type F)."""
        return (values <= 0) & (self._low >= 0) & (values < self._low)

    def limit_reason(self, sensor: int, values: Floats) -> Reason:
        """Why a sensor's value, which is beyond its limits, fails."""
        return Reason.IMPOSSIBLE if self.impossible(values)[sensor] else Reason.OUT_OF_RANGE

    def after_gap(self, silence: Floats) -> Bools:
        """Which readings end a silence, in seconds, longer than is allowed (Leigh's type K)."""
        return silence > self._max_gap
