"""The workstation side of gaugewatch. The names in `__all__` are also those of `gaugewatch`."""

import importlib
from typing import TYPE_CHECKING, Any

from gaugewatch_edge import __version__
from gaugewatch_edge.errors import GaugewatchError

from .api.extra import needing_train_extra

if TYPE_CHECKING:
    from .api.model import Model, fit, load

__all__ = ["GaugewatchError", "Model", "__version__", "fit", "load"]


def __getattr__(name: str) -> Any:
    # Imported on first use, so that the command can explain a gateway-only install.
    if name in __all__:
        with needing_train_extra():
            return getattr(importlib.import_module(".api.model", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
