"""Calibrate a published method: the errors' median and IQR, then its own kind of threshold."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from msgspec import structs

from gaugewatch_edge.arrays import Floats
from gaugewatch_edge.bundle.spec import BundleSpec

from ...calibration.draft import draft_bundle, held_out
from ...calibration.thresholds import error_stats, largest_score, neighbourhood_percentile
from ...calibration.validation import validate
from ...fitting.checkpoint import Checkpoint
from ...method import Calibrated, Method


@dataclass(frozen=True)
class _Evidence:
    """Arrays are rows x sensors, NaN where there is no judgement."""

    checkpoint: Checkpoint
    tau: float
    errors: Floats
    scores: Floats
    as_score: Callable[[Floats], Floats]  # from each sensor's error


def _neighbourhood(found: _Evidence) -> Floats:
    include_self = found.checkpoint.description.thresholds.include_self
    return neighbourhood_percentile(
        found.scores, found.checkpoint.network.neighbours(), found.tau, include_self
    )


def _interval(found: _Evidence) -> Floats:
    from .regression import half_width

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
    scales = np.array([sensor.scaling.scale for sensor in found.checkpoint.description.sensors])
    return found.as_score(
        scales * np.nanpercentile(np.fmax.reduce(found.errors / scales, axis=1), found.tau)
    )


def _calibrate(
    choose: Callable[[_Evidence], Floats],
    checkpoint: Checkpoint,
    method: Method,
    whole: bool = False,
) -> Calibrated:
    """`choose` sets the thresholds: from the `whole` training record, or its held-out blocks."""
    draft = draft_bundle(checkpoint, method)
    spec, history, smoothing = (
        draft.spec,
        checkpoint.history,
        checkpoint.description.thresholds.smoothing,
    )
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
    if choose is _interval:
        spec = structs.replace(
            spec, provenance=structs.replace(spec.provenance, ljung_box=_ljung_box(spec, residuals))
        )
    return held_out(replace(draft, spec=spec), residuals)


def _ljung_box(spec: BundleSpec, residuals: Floats) -> dict[str, float | None]:
    from .regression import ljung_box

    found = (ljung_box(column[~np.isnan(column)]) for column in residuals.T)
    return {
        name: None if math.isnan(p) else float(f"{p:.3g}")
        for name, p in zip(spec.sensors, found, strict=True)
    }


LARGEST = partial(_calibrate, lambda found: largest_score(found.scores))
NEIGHBOURHOOD = partial(_calibrate, _neighbourhood)
TICK_PERCENTILE = partial(_calibrate, _tick_percentile)
INTERVAL = partial(_calibrate, _interval, whole=True)
OWN_LARGEST = partial(_calibrate, _own_largest, whole=True)
