"""Calibrate a published method: the errors' median and IQR, then its own kind of threshold."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from msgspec import structs

from gaugewatch_edge.arrays import Floats
from gaugewatch_edge.bundle.loading import Bundle
from gaugewatch_edge.bundle.spec import BundleSpec

from ..fitting.checkpoint import Checkpoint
from ..fitting.methods import find_method
from ..fitting.samples import validation_rows
from .thresholds import error_stats, largest_score, neighbourhood_percentile
from .validation import validate


@dataclass(frozen=True)
class _Evidence:
    """Arrays are rows x sensors, NaN where there is no judgement."""

    checkpoint: Checkpoint
    tau: float
    errors: Floats
    scores: Floats
    as_score: Callable[[Floats], Floats]  # from each sensor's error


def _neighbourhood(found: _Evidence) -> Floats:
    include_self = found.checkpoint.design.thresholds.include_self
    return neighbourhood_percentile(
        found.scores, found.checkpoint.network.neighbours(), found.tau, include_self
    )


def _interval(found: _Evidence) -> Floats:
    from ..networks.regression import half_width

    degrees, alpha = found.checkpoint.network.degrees_used(), max(1 - found.tau / 100, 1e-12)
    columns = (column[~np.isnan(column)] for column in found.errors.T)
    return found.as_score(
        np.array(
            [
                half_width(e, k, alpha) if len(e) else 1e9
                for e, k in zip(columns, degrees, strict=True)
            ]
        )
    )


def _own_largest(found: _Evidence) -> Floats:
    return np.nan_to_num(np.fmax.reduce(found.scores, axis=0), nan=1e9)


def _tick_percentile(found: _Evidence) -> Floats:
    scales = np.array([sensor.scaling.scale for sensor in found.checkpoint.design.sensors])
    return found.as_score(
        scales * np.nanpercentile(np.fmax.reduce(found.errors / scales, axis=1), found.tau)
    )


# Each kind of threshold, and whether its paper takes it from the whole training record.
_THRESHOLDS: dict[str, tuple[Callable[[_Evidence], Floats], bool]] = {
    "largest": (lambda found: largest_score(found.scores), False),
    "neighbourhood": (_neighbourhood, False),
    "tick_percentile": (_tick_percentile, False),
    "interval": (_interval, True),
    "own_largest": (_own_largest, True),
}


def calibrate_published(draft: Bundle, checkpoint: Checkpoint) -> tuple[BundleSpec, Floats]:
    """The finished spec, and the validation errors in the sensors' units (rows x sensors)."""
    spec, history, smoothing = (
        draft.spec,
        checkpoint.history,
        checkpoint.design.thresholds.smoothing,
    )
    kind = find_method(spec.method).thresholds
    choose, whole = _THRESHOLDS[kind]
    errors, _, residuals = validate(draft, history, whole)
    stats = [
        error_stats(e, spec.scaling[n].scale) for n, e in zip(spec.sensors, errors.T, strict=True)
    ]
    median, iqr = np.array([[entry.median, entry.iqr] for entry in stats]).T
    spec = structs.replace(
        spec, errors=dict(zip(spec.sensors, stats, strict=True)), smoothing=smoothing
    )
    scores = (
        (errors - median) / iqr
        if smoothing == 1
        else validate(replace(draft, spec=spec), history, whole)[1]
    )
    thresholds = choose(
        _Evidence(checkpoint, spec.tau or 100.0, errors, scores, lambda e: (e - median) / iqr)
    )
    spec = structs.replace(
        spec, thresholds=dict(zip(spec.sensors, thresholds.tolist(), strict=True))
    )
    if kind == "interval":
        spec = structs.replace(
            spec, provenance=structs.replace(spec.provenance, ljung_box=_ljung_box(spec, residuals))
        )
    return spec, np.where(validation_rows(len(errors), spec.window)[:, None], residuals, np.nan)


def _ljung_box(spec: BundleSpec, residuals: Floats) -> dict[str, float | None]:
    from ..networks.regression import ljung_box

    found = (ljung_box(column[~np.isnan(column)]) for column in residuals.T)
    return {
        name: float(f"{p:.3g}") if p == p else None
        for name, p in zip(spec.sensors, found, strict=True)
    }
