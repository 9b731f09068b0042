"""Make a bundle from a checkpoint: export the forecaster, then calibrate on the exported file."""

import numpy as np
from msgspec import structs

from gaugewatch_edge.arrays import Floats
from gaugewatch_edge.bundle.loading import Bundle, open_bundle
from gaugewatch_edge.bundle.spec import BundleSpec, ErrorStats, Rules
from gaugewatch_edge.detection.detector import Detector
from gaugewatch_edge.errors import GaugewatchError
from gaugewatch_edge.times import SECOND
from gaugewatch_export.convert import Converted, convert

from .checkpoint import Checkpoint
from .history import History
from .methods import Method, find_method
from .samples import validation_rows
from .thresholds import error_stats, largest_score, neighbourhood_percentile


def make_bundle(checkpoint: Checkpoint, tau: float | None = None) -> Bundle:
    """`tau` replaces the percentile that the checkpoint was trained with."""
    design, history = checkpoint.design, checkpoint.history
    method = find_method(design.method)
    tau = _choose_tau(method, design.thresholds.tau if tau is None else tau)
    checkpoint.network.freeze()
    converted = convert(checkpoint.network, checkpoint.windows)
    spec = _uncalibrated(checkpoint, converted, method, tau)

    # With median 0 and IQR 1, the detector's score is the absolute error.
    errors = validation_scores(open_bundle(spec, converted.model), history)
    if np.isnan(errors).all():
        raise GaugewatchError("too little data: no validation reading could be forecast")
    columns = zip(design.sensors, errors.T, strict=True)
    spec = structs.replace(
        spec,
        errors={s.name: error_stats(column, s.scaling.scale) for s, column in columns},
        smoothing=design.thresholds.smoothing,
        provenance=structs.replace(spec.provenance, skill=_skill(spec, errors, history)),
    )
    scores = validation_scores(open_bundle(spec, converted.model), history)
    if tau is None:
        thresholds = largest_score(scores)
    else:
        neighbours = checkpoint.network.neighbours()
        thresholds = neighbourhood_percentile(
            scores, neighbours, tau, design.thresholds.include_self
        )
    spec = structs.replace(
        spec, thresholds=dict(zip(spec.sensors, thresholds.tolist(), strict=True))
    )
    return open_bundle(spec, converted.model)


def validation_scores(bundle: Bundle, history: History) -> Floats:
    """Run the detector over each validation block. Rows x sensors, NaN outside those blocks."""
    scores = np.full(history.values.shape, np.nan)
    rows = np.flatnonzero(validation_rows(len(history.ticks), bundle.spec.window))
    for block in np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1):
        detector = Detector(bundle)
        for row in block.tolist():
            scores[row] = detector.assess(int(history.ticks[row]), history.values[row]).score
    return scores


def _choose_tau(method: Method, tau: float | None) -> float | None:
    if tau is None:
        return method.tau
    if method.tau is None:
        raise GaugewatchError(
            f"{method.name} takes the largest validation score as its threshold and has no tau; "
            "use the method gdn+"
        )
    if not 50 <= tau <= 100:
        raise GaugewatchError(f"tau is a percentile from 50 to 100, such as 99; found {tau:g}")
    return tau


def _uncalibrated(
    checkpoint: Checkpoint, converted: Converted, method: Method, tau: float | None
) -> BundleSpec:
    design = checkpoint.design
    names = tuple(sensor.name for sensor in design.sensors)
    rows = zip(names, checkpoint.network.neighbours(), strict=True)
    return BundleSpec(
        method=design.method,
        sensors=names,
        units={sensor.name: sensor.unit for sensor in design.sensors},
        interval_seconds=design.interval / SECOND,
        phase_seconds=design.phase / SECOND,
        window=design.window,
        warm_up=min(method.warm_up or design.window, design.window),
        smoothing=1,
        tau=tau,
        scaling={sensor.name: sensor.scaling for sensor in design.sensors},
        graph={name: tuple(names[other] for other in others) for name, others in rows},
        errors=dict.fromkeys(names, ErrorStats(0.0, 1.0)),
        thresholds=dict.fromkeys(names, np.inf),
        rules={sensor.name: _rules(sensor.rules, method) for sensor in design.sensors},
        provenance=design.provenance,
        model=converted.file,
        self_test=converted.self_test,
    )


def _rules(rules: Rules, method: Method) -> Rules:
    if not method.forbids_negatives:
        return rules
    return structs.replace(rules, min=max(rules.min or 0.0, 0.0))


def _skill(spec: BundleSpec, errors: Floats, history: History) -> dict[str, float | None]:
    skill: dict[str, float | None] = {}
    for name, error, values in zip(spec.sensors, errors.T, history.values.T, strict=True):
        rows = np.flatnonzero(~np.isnan(values))
        on_time = np.diff(history.ticks[rows]) <= spec.scaling[name].period
        compared = on_time & ~np.isnan(error[rows[1:]])
        naive = np.abs(np.diff(values[rows]))[compared].sum()
        skill[name] = round(float(error[rows[1:]][compared].sum() / naive), 3) if naive else None
    return skill
