"""Run a bundle's ONNX forecaster."""

from ..arrays import Floats32
from .sessions import open_session

INPUT = "window"
OUTPUT = "forecast"


class Forecaster:
    """The model of a bundle in format 1: a window in, a forecast out."""

    def __init__(self, model: bytes) -> None:
        self._session = open_session(model)

    def __call__(self, window: Floats32) -> Floats32:
        """Forecast the next scaled value: sensors x window in, oldest first; sensors out."""
        return self._session.run([OUTPUT], {INPUT: window[None]})[0][0]
