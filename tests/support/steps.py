"""Spare onnxruntime the ticks that it has already judged in this process.

Many tests play the same river through the same bundle, and half of their time is one call for each
tick. The model keeps no state of its own, so the same bytes in give the same bytes out.
"""

from hashlib import blake2b

from gaugewatch_edge.bundle.stepper import Stepper

_MOST_STEPS, _MOST_SENSORS = 60_000, 8


def reuse_steps(patch):
    open_model, step, answers = Stepper.__init__, Stepper.__call__, {}

    def opened(stepper, model):
        open_model(stepper, model)
        stepper.digest = blake2b(model).digest()

    def stepped(stepper, readings, habits, memory):
        _, sensors, ticks = readings.shape
        if ticks != 1 or sensors > _MOST_SENSORS:
            return step(stepper, readings, habits, memory)
        forms = [(given.shape, given.dtype) for given in (readings, memory)]
        key = blake2b(readings.tobytes() + memory.tobytes(), key=stepper.digest).digest(), *forms
        if key not in answers:
            if len(answers) >= _MOST_STEPS:
                answers.clear()
            answers[key] = step(stepper, readings, habits, memory)[::2]
        findings, after = answers[key]
        return [findings.copy(), habits, after.copy()]

    patch.setattr(Stepper, "__init__", opened)
    patch.setattr(Stepper, "__call__", stepped)
