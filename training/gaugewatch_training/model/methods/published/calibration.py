"""Each paper's own kind of threshold."""

import math
from dataclasses import replace

import numpy as np
from msgspec import structs

from ...calibration.by_error import ErrorScores
from ...calibration.thresholds import largest_score
from ...fitting.checkpoint import Checkpoint
from ...method import Calibrated, Method


def by_largest(checkpoint: Checkpoint, method: Method) -> Calibrated:
    """GDN: the largest held-out score of any sensor."""
    found = ErrorScores.of(checkpoint, method)
    return found.with_thresholds(largest_score(found.scores))


def by_own_largest(checkpoint: Checkpoint, method: Method) -> Calibrated:
    """The autoencoders: each sensor's largest score in the whole training record."""
    found = ErrorScores.of(checkpoint, method, whole=True)
    return found.with_thresholds(np.nan_to_num(np.fmax.reduce(found.scores, axis=0), nan=1e9))


def by_tick_percentile(checkpoint: Checkpoint, method: Method) -> Calibrated:
    """DeepAnT: a percentile of each held-out tick's largest scaled error."""
    found = ErrorScores.of(checkpoint, method)
    scales = np.array([sensor.scaling.scale for sensor in checkpoint.description.sensors])
    limit = np.nanpercentile(np.fmax.reduce(found.errors / scales, axis=1), found.tau)
    return found.with_thresholds(found.as_score(scales * limit))


def by_interval(checkpoint: Checkpoint, method: Method) -> Calibrated:
    """The regressions: a prediction interval from the whole training record."""
    from .regression import half_width, ljung_box  # statsmodels is slow to import

    found = ErrorScores.of(checkpoint, method, whole=True)
    spec, alpha = found.draft.spec, max(1 - found.tau / 100, 1e-12)
    errors = (column[~np.isnan(column)] for column in found.errors.T)
    widths = [
        half_width(own, degrees, alpha) if len(own) else 1e9
        for own, degrees in zip(errors, checkpoint.network.degrees_used(), strict=True)
    ]
    p_values = (ljung_box(column[~np.isnan(column)]) for column in found.residuals.T)
    independence = {
        name: None if math.isnan(p) else float(f"{p:.3g}")
        for name, p in zip(spec.sensors, p_values, strict=True)
    }
    spec = structs.replace(
        spec, provenance=structs.replace(spec.provenance, ljung_box=independence)
    )
    found = replace(found, draft=replace(found.draft, spec=spec))
    return found.with_thresholds(found.as_score(np.array(widths)))
