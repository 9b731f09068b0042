"""Run a bundle's ONNX file where it holds the forecaster and the judge, with state in and out."""

from functools import cached_property

import numpy as np
import onnxruntime

from ..arrays import Floats32
from .findings import ELAPSED, EXPECTED, PRESENT, SCORE, VALUE, WATCHED
from .sessions import open_session

INPUTS = ("readings", "memory")
OUTPUTS = ("findings", "next_memory")


def blank_readings(sensors: int, ticks: int) -> Floats32:
    """`readings` with no value in it, for ticks that follow one another."""
    readings = np.zeros((WATCHED + 1, sensors, ticks), np.float32)
    readings[ELAPSED] = readings[WATCHED] = 1
    return readings


class Stepper:
    """The model of a bundle with a judge, which takes any number of ticks at once.

    `readings` and the findings are rows x sensors x ticks. The state is rows x sensors.
    """

    def __init__(self, model: bytes) -> None:
        self._model, self._session = model, open_session(model, arena=True, one_tick=True)
        self._shapes = {entry.name: entry.shape for entry in self._session.get_inputs()}

    @cached_property
    def _block_session(self) -> onnxruntime.InferenceSession:
        """A gateway never needs this one, and is spared its memory."""
        return open_session(self._model, arena=True)

    def start(self) -> tuple[Floats32, Floats32]:
        """`habits` and `memory` before any reading. Only formats 2 and 3 have any habits."""
        memory = np.zeros(self._shapes["memory"], np.float32)
        return np.zeros(self._shapes.get("habits", (0, memory.shape[1])), np.float32), memory

    def __call__(self, readings: Floats32, habits: Floats32, memory: Floats32) -> list[Floats32]:
        """The findings, and the habits and memory after the last tick."""
        session = self._session if readings.shape[2] == 1 else self._block_session
        findings, memory = session.run(OUTPUTS, {"readings": readings, "memory": memory})
        return [findings, habits, memory]

    def answer(self, record: Floats32) -> Floats32:
        """The scores and expected values at the end of a short record (sensors x ticks)."""
        readings, state = blank_readings(len(record), 1), self.start()
        readings[PRESENT] = 1
        # A tick at a time, as a gateway works, so that onnxruntime takes no more memory than then.
        for values in record.T:
            readings[VALUE, :, 0] = values
            findings, habits, memory = self(readings, *state)
            state = habits, memory
        return findings[[SCORE, EXPECTED]].flatten()


class TickStepper(Stepper):
    """The model of a bundle in format 2 or 3, whose file takes exactly one tick."""

    def __call__(self, readings: Floats32, habits: Floats32, memory: Floats32) -> list[Floats32]:
        found = []
        for tick in np.ascontiguousarray(readings.transpose(2, 0, 1)):
            inputs = {"readings": tick, "habits": habits, "memory": memory}
            findings, habits, memory = self._session.run(
                ("findings", "next_habits", "next_memory"), inputs
            )
            found.append(findings)
        return [np.stack(found, axis=2), habits, memory]
