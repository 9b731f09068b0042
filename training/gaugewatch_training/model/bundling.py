"""Make a bundle from a checkpoint: export the forecaster, then calibrate on the exported file."""

from dataclasses import replace

from msgspec import structs

from gaugewatch_edge.bundle.loading import Bundle
from gaugewatch_edge.errors import GaugewatchError

from .calibration.skill import naive_errors, skill
from .fitting.checkpoint import Checkpoint
from .method import Calibrated, Method
from .methods import find_method
from .preparation.history import columns


def make_bundle(
    checkpoint: Checkpoint, tau: float | None = None, false_alerts: float | None = None
) -> Bundle:
    """The bundle that `calibrate` makes, for a caller that needs nothing else."""
    return calibrate(checkpoint, tau, false_alerts).bundle


def calibrate(
    checkpoint: Checkpoint, tau: float | None = None, false_alerts: float | None = None
) -> Calibrated:
    """Export a checkpoint and set its thresholds. The result also says what labels did to those.

    `tau` or `false_alerts` (for each sensor-month) replaces the setting it was trained with.
    """
    method = find_method(checkpoint.description.method)
    checkpoint = _with_sensitivity(checkpoint, method, tau, false_alerts)
    checkpoint.network.freeze()
    found = method.calibrate(checkpoint, method)
    spec, rows, errors = found.bundle.spec, found.rows, found.errors
    ticks, values = checkpoint.history.ticks, checkpoint.history.values
    skills = {
        name: skill(own, naive_errors(ticks, column, spec.scaling[name].period)[rows])
        for name, own, column in zip(spec.sensors, errors.T, columns(values), strict=True)
    }
    spec = structs.replace(spec, provenance=structs.replace(spec.provenance, skill=skills))
    return replace(found, bundle=replace(found.bundle, spec=spec))


def _with_sensitivity(
    checkpoint: Checkpoint, method: Method, tau: float | None, false_alerts: float | None
) -> Checkpoint:
    settings = checkpoint.description.thresholds
    if false_alerts is not None:
        if tau is not None or not method.aims_for_alert_rate:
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
    return replace(
        checkpoint, description=structs.replace(checkpoint.description, thresholds=settings)
    )
