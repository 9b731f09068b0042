"""The methods that train to a bundle, and how they differ."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from torch import Tensor
from torch.nn import functional

from gaugewatch_edge.arrays import Floats, Ints
from gaugewatch_edge.bundle.spec import Scaling
from gaugewatch_edge.errors import GaugewatchError

from ..networks.field import FieldNetwork
from ..networks.gdn import GDN
from .scaling import scale_for_field, standardise


@dataclass(frozen=True)
class Method:
    """A recipe. With no `tau`, the largest validation score is every sensor's threshold, unless the
    method is `watchful`, when thresholds come from a rate of false alerts.
    """

    name: str
    network: type[GDN]
    scaling: Callable[[Ints, Floats, int], Scaling]
    loss: Callable[..., Tensor]
    window: int
    width: int
    steps: int
    learning_rate: float
    tau: float | None
    warm_up: int | None = None  # readings before the first verdict; a whole window if None
    forbids_negatives: bool = False
    watchful: bool = False  # screens its history, and is judged by the chain of watches


_GDN = Method(
    "gdn",
    GDN,
    standardise,
    functional.mse_loss,
    window=15,
    width=64,
    steps=1500,
    learning_rate=3e-3,
    tau=None,
)

METHODS = {
    method.name: method
    for method in (
        Method(
            "field",
            FieldNetwork,
            scale_for_field,
            functional.huber_loss,
            window=24,
            width=16,
            steps=600,
            learning_rate=1e-2,
            tau=None,
            warm_up=8,
            watchful=True,
        ),
        _GDN,
        replace(_GDN, name="gdn+", tau=99.0),
        replace(_GDN, name="gdn++", tau=99.0, forbids_negatives=True),
    )
}


def find_method(name: str) -> Method:
    """The method called `name`."""
    if name not in METHODS:
        raise GaugewatchError(f"there is no method {name!r}; choose from {', '.join(METHODS)}")
    return METHODS[name]
