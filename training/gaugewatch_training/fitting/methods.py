"""The methods that train to a bundle, and how they differ."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

from torch.nn import functional

from gaugewatch_edge.arrays import Floats, Ints
from gaugewatch_edge.bundle.spec import Scaling
from gaugewatch_edge.errors import GaugewatchError

from ..networks.autoencoders import Autoencoder, LstmAutoencoder
from ..networks.base import Loss, Network
from ..networks.deepant import DeepAnT
from ..networks.field import FieldNetwork
from ..networks.gdn import GDN
from ..networks.linear import Autoregression, Naive
from ..site import DEFAULT_METHOD
from .scaling import scale_for_field, standardise

# The names of the functions in `calibration` that set thresholds.
Thresholds = Literal[
    "false_alerts", "largest", "neighbourhood", "interval", "own_largest", "tick_percentile"
]


@dataclass(frozen=True)
class Method:
    """A recipe. One with no `steps` is fitted in its network's `prime`."""

    name: str
    network: type[Network]
    thresholds: Thresholds
    window: int
    width: int = 1
    steps: int = 0
    learning_rate: float = 3e-3
    loss: Loss = functional.mse_loss
    scaling: Callable[[Ints, Floats, int], Scaling] = standardise
    tau: float | None = None
    warm_up: int | None = None  # readings before the first verdict; a whole window if None
    forbids_negatives: bool = False
    judged: bool = False  # by the pretrained judge

    @property
    def watchful(self) -> bool:
        """Whether it screens its history, and aims for a rate of false alerts."""
        return self.thresholds == "false_alerts"

    @property
    def takes_tau(self) -> bool:
        """Whether its thresholds can be set as a percentile."""
        return self.watchful or self.tau is not None


_GDN = Method("gdn", GDN, "largest", window=15, width=64, steps=1500)
_FIELD = Method(
    "field",
    FieldNetwork,
    "false_alerts",
    window=24,
    width=16,
    steps=600,
    learning_rate=1e-2,
    loss=functional.huber_loss,
    scaling=scale_for_field,
    warm_up=8,
)

METHODS = {
    method.name: method
    for method in (
        replace(_FIELD, name=DEFAULT_METHOD, judged=True),
        _FIELD,
        _GDN,
        replace(_GDN, name="gdn+", thresholds="neighbourhood", tau=99.0),
        replace(_GDN, name="gdn++", thresholds="neighbourhood", tau=99.0, forbids_negatives=True),
        Method("naive", Naive, "interval", window=1, tau=99.0),
        Method("ar", Autoregression, "interval", window=10, tau=99.0),
        Method(
            "deepant", DeepAnT, "tick_percentile", 17, 32, 600, loss=functional.l1_loss, tau=99.0
        ),
        Method("autoencoder", Autoencoder, "own_largest", 16, 6, 1000, 1e-2),
        Method("lstm-autoencoder", LstmAutoencoder, "own_largest", 16, 16, 300, 1e-2),
    )
}


def find_method(name: str) -> Method:
    """The method called `name`."""
    if name not in METHODS:
        raise GaugewatchError(
            f"there is no method {name!r} that trains to a bundle; choose from {', '.join(METHODS)}"
        )
    return METHODS[name]
