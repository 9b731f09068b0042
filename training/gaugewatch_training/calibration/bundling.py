"""Make a bundle from a checkpoint: export the forecaster, then calibrate on the exported file."""

from dataclasses import replace
from functools import partial

import numpy as np
import torch
from msgspec import UNSET, UnsetType, structs

from gaugewatch_edge.bundle.loading import Bundle, open_bundle
from gaugewatch_edge.bundle.spec import SEVERITIES, BundleSpec, ErrorStats, JudgeSpec, Rules
from gaugewatch_edge.errors import GaugewatchError
from gaugewatch_edge.times import SECOND
from gaugewatch_export.convert import Converted, convert

from ..fitting.checkpoint import Checkpoint
from ..fitting.history import columns
from ..fitting.methods import Method, find_method
from .field import calibrate_field
from .from_labels import Adjustment, adjust_thresholds
from .judged import bundle_judged
from .published import calibrate_published
from .skill import naive_errors, skill

# The threshold during calibration, when nothing is to be taken for a fault.
_NEVER = 1e9


def make_bundle(
    checkpoint: Checkpoint,
    tau: float | None = None,
    false_alerts: float | None = None,
    adjustments: list[Adjustment] | None = None,
) -> Bundle:
    """`tau` or `false_alerts` (for each sensor-month) replaces the setting it was trained with.

    What labels did to the thresholds is added to `adjustments`.
    """
    method = find_method(checkpoint.design.method)
    checkpoint = _with_sensitivity(checkpoint, method, tau, false_alerts)
    checkpoint.network.freeze()
    describe = partial(_uncalibrated, checkpoint, method)
    if method.judged:
        draft, rows, errors = bundle_judged(checkpoint, describe)
        if checkpoint.labelled:
            draft, made = adjust_thresholds(draft, checkpoint.labelled)
            if adjustments is not None:
                adjustments += made
        spec = draft.spec
    else:
        converted = convert(checkpoint.network, checkpoint.windows)
        draft = open_bundle(describe(converted), converted.model)
        calibrate = calibrate_field if method.watchful else calibrate_published
        spec, errors = calibrate(draft, checkpoint)
        rows = np.arange(len(errors))
    ticks, values = checkpoint.history.ticks, checkpoint.history.values
    skills = {
        name: skill(own, naive_errors(ticks, column, spec.scaling[name].period)[rows])
        for name, own, column in zip(spec.sensors, errors.T, columns(values), strict=True)
    }
    provenance = structs.replace(spec.provenance, skill=skills)
    return replace(draft, spec=structs.replace(spec, provenance=provenance))


def _with_sensitivity(
    checkpoint: Checkpoint, method: Method, tau: float | None, false_alerts: float | None
) -> Checkpoint:
    settings = checkpoint.design.thresholds
    if false_alerts is not None:
        if tau is not None or not method.watchful:
            raise GaugewatchError(
                "a rate of false alerts is for the methods gdn-judge and field, in place of tau"
            )
        if not 0 < false_alerts <= 100:
            raise GaugewatchError(
                f"false alerts must be above 0, up to 100; found {false_alerts:g}"
            )
        settings = structs.replace(settings, tau=None, false_alerts_per_month=false_alerts)
    elif tau is not None:
        if not 50 <= tau <= 100:
            raise GaugewatchError(f"tau is a percentile from 50 to 100, such as 99; found {tau:g}")
        settings = structs.replace(settings, tau=tau)
    if settings.tau is not None and not method.takes_tau:
        raise GaugewatchError(
            f"{method.name} takes the largest score that it has seen as its threshold and "
            f"has no tau"
        )
    return replace(checkpoint, design=structs.replace(checkpoint.design, thresholds=settings))


def _uncalibrated(
    checkpoint: Checkpoint,
    method: Method,
    converted: Converted,
    judge: JudgeSpec | UnsetType = UNSET,
) -> BundleSpec:
    design = checkpoint.design
    names = tuple(sensor.name for sensor in design.sensors)
    rows = zip(names, checkpoint.network.neighbours(), strict=True)
    return BundleSpec(
        format_version=3
        if any(s.rules.has_suspect_range for s in design.sensors)
        else 2
        if judge
        else 1,
        method=design.method,
        sensors=names,
        units={sensor.name: sensor.unit for sensor in design.sensors},
        interval_seconds=design.interval / SECOND,
        phase_seconds=design.phase / SECOND,
        window=design.window,
        warm_up=min(method.warm_up or design.window, design.window),
        smoothing=1,
        scores_itself=checkpoint.network.scores_itself,
        tau=design.thresholds.tau or method.tau,
        scaling={sensor.name: sensor.scaling for sensor in design.sensors},
        graph={name: tuple(names[other] for other in others) for name, others in rows},
        attention=_attention(checkpoint, names),
        severities=SEVERITIES | design.priorities,
        errors=dict.fromkeys(names, ErrorStats(0.0, 1.0)),
        thresholds=dict.fromkeys(names, _NEVER),
        rules={sensor.name: _rules(sensor.rules, method) for sensor in design.sensors},
        judge=judge,
        provenance=design.provenance,
        model=converted.file,
        self_test=converted.self_test,
    )


def _attention(checkpoint: Checkpoint, names: tuple[str, ...]) -> dict[str, dict[str, float]]:
    """Each sensor's mean attention to itself and its neighbours, over real windows."""
    weights = checkpoint.network.mean_attention(torch.from_numpy(checkpoint.windows))
    return {
        n: {names[j]: round(w, 3) for j, w in row.items()}
        for n, row in zip(names, weights, strict=True)
    }


def _rules(rules: Rules, method: Method) -> Rules:
    if not method.forbids_negatives:
        return rules
    return structs.replace(rules, min=max(rules.min or 0.0, 0.0))
