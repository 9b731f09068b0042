"""Fault detection for river sensor networks: read files, fit a model, and see its faults.

>>> import gaugewatch
>>> model = gaugewatch.fit("examples/creek-history.dat")
>>> model.faults("examples/creek-recent.dat").sensor.tolist()
['Stage_Bridge']
"""

from gaugewatch_edge import __version__
from gaugewatch_edge.errors import GaugewatchError
from gaugewatch_training.api.extra import needing_train_extra

with needing_train_extra():
    from gaugewatch_training.api.model import Model, fit, load
    from gaugewatch_training.api.plotting import plot
    from gaugewatch_training.api.reading import read

__all__ = ["GaugewatchError", "Model", "__version__", "fit", "load", "plot", "read"]
