"""The registry of methods that train to a bundle. Each folder lists its own in `METHODS`."""

from gaugewatch_edge.errors import GaugewatchError

from ..method import Method
from . import field, gdn_judge, published

METHODS = {
    method.name: method
    for method in (
        *gdn_judge.METHODS,
        *field.METHODS,
        *published.METHODS,
    )
}


def find_method(name: str) -> Method:
    """The method called `name`."""
    if name not in METHODS:
        raise GaugewatchError(
            f"there is no method {name!r} that trains to a bundle; choose from {', '.join(METHODS)}"
        )
    return METHODS[name]
