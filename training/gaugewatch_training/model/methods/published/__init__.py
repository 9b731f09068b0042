"""The papers' methods: a forecaster of levels, and a threshold on its error."""

from dataclasses import replace

from torch.nn import functional

from ...calibration.by_error import by_neighbourhood
from ...method import Method
from ...networks.gdn import GDN
from .autoencoders import Autoencoder, LstmAutoencoder
from .calibration import by_interval, by_largest, by_own_largest, by_tick_percentile
from .deepant import DeepAnT
from .linear import Autoregression, Naive

_GDN = Method("gdn", GDN, by_largest, window=15, width=64, steps=1500)

METHODS = (
    _GDN,
    replace(_GDN, name="gdn+", calibrate=by_neighbourhood, tau=99.0),
    replace(_GDN, name="gdn++", calibrate=by_neighbourhood, tau=99.0, forbids_negatives=True),
    Method("naive", Naive, by_interval, window=1, tau=99.0),
    Method("ar", Autoregression, by_interval, window=10, tau=99.0),
    Method("deepant", DeepAnT, by_tick_percentile, 17, 32, 600, loss=functional.l1_loss, tau=99.0),
    Method("autoencoder", Autoencoder, by_own_largest, 16, 6, 1000, 1e-2),
    Method("lstm-autoencoder", LstmAutoencoder, by_own_largest, 16, 16, 300, 1e-2),
)
