"""The papers' methods: a forecaster of levels, and a threshold on its error."""

from dataclasses import replace

from torch.nn import functional

from ...method import Method
from ...networks.gdn import GDN
from .autoencoders import Autoencoder, LstmAutoencoder
from .calibration import INTERVAL, LARGEST, NEIGHBOURHOOD, OWN_LARGEST, TICK_PERCENTILE
from .deepant import DeepAnT
from .linear import Autoregression, Naive

_GDN = Method("gdn", GDN, LARGEST, window=15, width=64, steps=1500)

METHODS = (
    _GDN,
    replace(_GDN, name="gdn+", calibrate=NEIGHBOURHOOD, tau=99.0),
    replace(_GDN, name="gdn++", calibrate=NEIGHBOURHOOD, tau=99.0, forbids_negatives=True),
    Method("naive", Naive, INTERVAL, window=1, tau=99.0),
    Method("ar", Autoregression, INTERVAL, window=10, tau=99.0),
    Method("deepant", DeepAnT, TICK_PERCENTILE, 17, 32, 600, loss=functional.l1_loss, tau=99.0),
    Method("autoencoder", Autoencoder, OWN_LARGEST, 16, 6, 1000, 1e-2),
    Method("lstm-autoencoder", LstmAutoencoder, OWN_LARGEST, 16, 16, 300, 1e-2),
)
