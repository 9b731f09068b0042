"""The registry of methods that train to a bundle. Each folder lists its own in `METHODS`."""

from importlib import import_module

from gaugewatch_edge.errors import GaugewatchError

from ..method import Method

FOLDERS = [
    "gdn_judge",
    "field",
    "published",
]

METHODS: dict[str, Method] = {
    method.name: method
    for folder in FOLDERS
    for method in import_module(f".{folder}", __name__).METHODS
}


def find_method(name: str) -> Method:
    """The method called `name`."""
    if name not in METHODS:
        raise GaugewatchError(
            f"there is no method {name!r} that trains to a bundle; choose from {', '.join(METHODS)}"
        )
    return METHODS[name]
