"""Calibrate a method whose score is its forecast's error, normalised by median and IQR."""

from dataclasses import dataclass, replace

import numpy as np
from msgspec import structs

from gaugewatch_edge.arrays import Floats
from gaugewatch_edge.bundle.loading import Bundle

from ..fitting.checkpoint import Checkpoint
from ..method import Calibrated, Method
from .draft import draft_bundle, held_out
from .thresholds import error_stats, neighbourhood_percentile
from .validation import validate


@dataclass(frozen=True)
class ErrorScores:
    """What the exported file makes of the history, for thresholds to be chosen from.

    Arrays are rows x sensors, NaN where there is no judgement.
    """

    draft: Bundle
    errors: Floats
    scores: Floats
    residuals: Floats  # signed, in the sensors' units

    @classmethod
    def of(cls, checkpoint: Checkpoint, method: Method, whole: bool = False) -> "ErrorScores":
        """On the held-out blocks, or on the `whole` training record."""
        draft, history = draft_bundle(checkpoint, method), checkpoint.history
        spec, smoothing = draft.spec, checkpoint.description.thresholds.smoothing
        errors, _, residuals = validate(draft, history, whole)
        stats = {
            name: error_stats(column, spec.scaling[name].scale)
            for name, column in zip(spec.sensors, errors.T, strict=True)
        }
        draft = replace(draft, spec=structs.replace(spec, errors=stats, smoothing=smoothing))
        scores = _normalise(draft, errors) if smoothing == 1 else validate(draft, history, whole)[1]
        return cls(draft, errors, scores, residuals)

    @property
    def tau(self) -> float:
        """The percentile that was asked for."""
        return self.draft.spec.tau or 100.0

    def as_score(self, errors: Floats) -> Floats:
        """The score of an error of each sensor."""
        return _normalise(self.draft, errors)

    def with_thresholds(self, thresholds: Floats) -> Calibrated:
        """The finished bundle, given each sensor's threshold."""
        spec = self.draft.spec
        named = dict(zip(spec.sensors, thresholds.tolist(), strict=True))
        bundle = replace(self.draft, spec=structs.replace(spec, thresholds=named))
        return held_out(bundle, self.residuals)


def by_neighbourhood(checkpoint: Checkpoint, method: Method) -> Calibrated:
    """GDN+: a percentile of the held-out scores of each sensor's neighbourhood."""
    found, neighbours = ErrorScores.of(checkpoint, method), checkpoint.network.neighbours()
    include_self = checkpoint.description.thresholds.include_self
    return found.with_thresholds(
        neighbourhood_percentile(found.scores, neighbours, found.tau, include_self)
    )


def _normalise(bundle: Bundle, errors: Floats) -> Floats:
    stats = (bundle.spec.errors[name] for name in bundle.spec.sensors)
    median, iqr = np.array([[entry.median, entry.iqr] for entry in stats]).T
    return (errors - median) / iqr
