"""Calibrate a published method: the errors' median and IQR, then thresholds on the scores."""

from dataclasses import replace

from msgspec import structs

from gaugewatch_edge.arrays import Floats
from gaugewatch_edge.bundle.loading import Bundle
from gaugewatch_edge.bundle.spec import BundleSpec

from ..fitting.checkpoint import Checkpoint
from .thresholds import error_stats, largest_score, neighbourhood_percentile
from .validation import validate


def calibrate_published(draft: Bundle, checkpoint: Checkpoint) -> tuple[BundleSpec, Floats]:
    """The finished spec, and the validation errors in the sensors' units (rows x sensors)."""
    spec, history, settings = draft.spec, checkpoint.history, checkpoint.design.thresholds
    errors, _ = validate(draft, history)
    stats = {
        n: error_stats(e, spec.scaling[n].scale)
        for n, e in zip(spec.sensors, errors.T, strict=True)
    }
    spec = structs.replace(spec, errors=stats, smoothing=settings.smoothing)
    _, scores = validate(replace(draft, spec=spec), history)
    if spec.tau is None:
        thresholds = largest_score(scores)
    else:
        neighbours = checkpoint.network.neighbours()
        thresholds = neighbourhood_percentile(scores, neighbours, spec.tau, settings.include_self)
    by_name = dict(zip(spec.sensors, thresholds.tolist(), strict=True))
    return structs.replace(spec, thresholds=by_name), errors
