"""`gdn-judge`, the default: a GDN fitted to the site, and a pretrained judge."""

from torch.nn import functional

from ...method import Method
from ...networks.gdn_linear import GDNWithLinearPath
from ...preparation.scaling import scale_increments
from .calibration import calibrate_judged
from .judge.network import load_network

METHODS = (
    Method(
        "gdn-judge",
        GDNWithLinearPath,
        calibrate_judged,
        window=24,
        width=16,
        steps=200,
        learning_rate=1e-2,
        loss=functional.huber_loss,
        scaling=scale_increments,
        warm_up=8,
        screens_history=True,
        aims_for_alert_rate=True,
        identifies_sensors=True,
        learns_from_labels=True,
        bytes_per_cell=32,
        load_judge=load_network,
    ),
)
