"""`field`: a GDN followed by hand-written checks. It is released, and frozen."""

from torch.nn import functional

from ...method import Method
from ...networks.gdn_linear import GDNWithLinearPath
from ...preparation.scaling import scale_increments
from .calibration import calibrate_field

METHODS = (
    Method(
        "field",
        GDNWithLinearPath,
        calibrate_field,
        window=24,
        width=16,
        steps=600,
        learning_rate=1e-2,
        loss=functional.huber_loss,
        scaling=scale_increments,
        warm_up=8,
        screens_history=True,
        aims_for_alert_rate=True,
    ),
)
