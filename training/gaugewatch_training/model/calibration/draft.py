"""The bundle that calibration starts from: an exported model, with thresholds that flag nothing."""

import numpy as np
import torch
from msgspec import UNSET, UnsetType, structs

from gaugewatch_edge.arrays import Floats
from gaugewatch_edge.bundle.loading import Bundle, open_bundle
from gaugewatch_edge.bundle.spec import BundleSpec, ErrorStats, JudgeSpec, Rules
from gaugewatch_edge.kinds import SEVERITIES
from gaugewatch_edge.times import SECOND
from gaugewatch_export.convert import Converted, convert

from ..fitting.checkpoint import Checkpoint
from ..method import Calibrated, Method
from ..preparation.samples import validation_rows

# The threshold during calibration, when nothing is to be taken for a fault.
_NEVER = 1e9


def draft_bundle(checkpoint: Checkpoint, method: Method) -> Bundle:
    """The draft of a method whose ONNX file is its forecaster alone."""
    converted = convert(checkpoint.network, checkpoint.windows)
    return open_bundle(draft_spec(checkpoint, method, converted), converted.model)


def held_out(bundle: Bundle, errors: Floats) -> Calibrated:
    """A finished bundle, with the held-out part of its errors (the history's rows x sensors)."""
    wanted = validation_rows(len(errors), bundle.spec.window)
    return Calibrated(bundle, np.arange(len(errors)), np.where(wanted[:, None], errors, np.nan))


def draft_spec(
    checkpoint: Checkpoint,
    method: Method,
    converted: Converted,
    judge: JudgeSpec | UnsetType = UNSET,
) -> BundleSpec:
    """The part of bundle.json that every method has."""
    description = checkpoint.description
    names = tuple(sensor.name for sensor in description.sensors)
    rows = zip(names, checkpoint.network.neighbours(), strict=True)
    rules = [sensor.rules for sensor in description.sensors]
    has_suspect_range = any(own.has_suspect_range for own in rules)
    has_newer_rules = any(own.error_codes or own.has_tests for own in rules)
    return BundleSpec(
        format_version=4 if judge or has_newer_rules else 3 if has_suspect_range else 1,
        method=description.method,
        sensors=names,
        units={sensor.name: sensor.unit for sensor in description.sensors},
        interval_seconds=description.interval / SECOND,
        phase_seconds=description.phase / SECOND,
        window=description.window,
        warm_up=min(method.warm_up or description.window, description.window),
        smoothing=1,
        scores_itself=checkpoint.network.scores_itself,
        tau=description.thresholds.tau or method.tau,
        scaling={sensor.name: sensor.scaling for sensor in description.sensors},
        graph={name: tuple(names[other] for other in others) for name, others in rows},
        attention=_attention(checkpoint, names),
        severities=SEVERITIES | description.priorities,
        errors=dict.fromkeys(names, ErrorStats(0.0, 1.0)),
        thresholds=dict.fromkeys(names, _NEVER),
        rules={sensor.name: _rules(sensor.rules, method) for sensor in description.sensors},
        judge=judge,
        provenance=description.provenance,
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
