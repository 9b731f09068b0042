"""Run a bundle's ONNX file where it holds the detector's whole step, with its state in and out."""

import numpy as np

from ..arrays import Floats32
from .forecaster import open_session

INPUTS = ("readings", "habits", "memory")
OUTPUTS = ("findings", "next_habits", "next_memory")

# The rows of `readings`. `elapsed` is in ticks since the step before. A sensor that is not
# `watched` is learnt from even while it looks faulty.
VALUE, PRESENT, ELAPSED, WATCHED = range(4)
# The rows of `findings`, in scaled units. From FIRST_KIND on, the logit of each kind of fault.
SCORE, EXPECTED, BIAS, SHARED, FIRST_KIND = range(5)
KINDS = ("spike", "offset", "flatline", "noise", "drift", "other")


class Stepper:
    """The model of a bundle in format 2. Every array is rows x sensors."""

    def __init__(self, model: bytes) -> None:
        self._session = open_session(model, arena=True)

    def start(self) -> tuple[Floats32, Floats32, Floats32]:
        """`readings` with no value in it, and `habits` and `memory` before any reading."""
        shapes = {entry.name: entry.shape for entry in self._session.get_inputs()}
        readings, habits, memory = (np.zeros(shapes[name], np.float32) for name in INPUTS)
        readings[ELAPSED] = readings[WATCHED] = 1
        return readings, habits, memory

    def __call__(self, readings: Floats32, habits: Floats32, memory: Floats32) -> list[Floats32]:
        """The findings, and the habits and memory for the next tick."""
        inputs = {"readings": readings, "habits": habits, "memory": memory}
        return self._session.run(OUTPUTS, inputs)

    def answer(self, record: Floats32) -> Floats32:
        """The scores and expected values at the end of a short record (sensors x ticks)."""
        readings, habits, memory = self.start()
        readings[PRESENT] = 1
        for values in record.T:
            readings[VALUE] = values
            findings, habits, memory = self(readings, habits, memory)
        return findings[[SCORE, EXPECTED]].flatten()
