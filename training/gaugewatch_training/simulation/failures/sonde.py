"""Faults that strike a station's channels together: air, mud, ice and a failing logger."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gaugewatch_edge.arrays import Floats

from ..waters.channels import saturation
from ..waters.signals import Signals
from .channel import Stretch, flatline, fouling, rubbish, wander


@dataclass(frozen=True)
class Scene:
    """A station's channels over one stretch, and the air and tide there."""

    draw: Signals
    channels: Sequence[Stretch]
    air: Floats
    tide: Floats


def out_of_water(scene: Scene) -> list[Floats]:
    """Lifted out or left dry; or, where there is a tide, dry at each low water."""
    draw = scene.draw
    dry = np.ones(len(scene.air), dtype=bool)
    if scene.tide.any() and len(dry) > draw.per_day and draw.chance(0.7):
        dry = scene.tide < np.quantile(scene.tide, draw.between(0.1, 0.5))
    # The cell at the top of a sonde leaves the water first.
    sinking = len(dry) > 8 and draw.chance(0.5)
    rest = dry & (np.arange(len(dry)) >= sinking * draw.between(0.3, 1.6) * len(dry))
    return [
        np.where(dry if at.quantity == "conductance" else rest, _in_air(at, scene.air), at.sound)
        for at in scene.channels
    ]


def _in_air(at: Stretch, air: Floats) -> Floats:
    draw, first = at.draw, at.sound[0]
    probe = draw.lagged(np.r_[first, air + 0.3 * draw.rough(0.02)], draw.scale(0.003, 0.05))[1:]
    if at.quantity == "temperature":
        return probe
    if at.quantity == "conductance":
        return first * np.minimum(draw.scale(2e-4, 0.15) * np.exp(0.6 * draw.rough(0.1)), 0.5)
    if at.quantity == "oxygen":
        full = 100 + draw.smooth(0.2) if first > 25 else saturation(air) * draw.between(0.85, 1)
        return full * (1 + 0.004 * draw.white())
    if at.quantity == "ph":
        return first + draw.sign() * draw.scale(0.2, 2) * (1 + 0.3 * draw.rough(0.1))
    if at.quantity == "turbidity":
        return first * draw.scale(0.01, 0.5) * np.exp(0.3 * draw.rough(0.05))
    if at.quantity == "level":
        fall = max(at.spread * draw.scale(0.5, 5), 8 * at.step)
        return at.sound.min() - fall + 0.003 * draw.smooth(0.3)
    return at.sound


def buried(scene: Scene) -> list[Floats]:
    """In mud: the day's cycles fade, oxygen runs out, and the optics go dark."""
    draw, spoilt = scene.draw, []
    depth = 1 - np.exp(-np.arange(1, len(scene.air) + 1) / draw.scale(2, 100))
    for at in scene.channels:
        muffled = draw.lagged(at.sound, draw.scale(0.2, 2))
        if at.quantity == "oxygen":
            spoilt.append(at.sound * (1 - depth) + depth * muffled * draw.scale(0.003, 0.2))
        elif at.quantity == "ph":
            spoilt.append(at.sound + depth * (muffled - draw.between(0.4, 1.3) - at.sound))
        elif at.quantity in ("conductance", "turbidity") and draw.chance(0.8):
            spoilt.append(fouling(at))
        else:
            spoilt.append(at.sound)
    return spoilt


def iced(scene: Scene) -> list[Floats]:
    """Ice dams the channel and clouds the optics. The water's temperature is still right."""
    draw, spoilt = scene.draw, []
    ticks = np.arange(1, len(scene.air) + 1)
    edge = draw.scale(3, 40)
    ice = np.minimum(np.minimum(ticks / edge, ticks[::-1] / edge * 3), 1)
    ice *= np.exp(0.5 * draw.smooth(draw.scale(0.08, 2)) + draw.scale(0.01, 0.1) * draw.rough(0.03))
    for at in scene.channels:
        if at.quantity == "level" and draw.chance(0.95):
            spoilt.append(at.sound + ice * max(draw.scale(0.05, 0.7), 15 * at.step))
        elif at.quantity == "flow" and draw.chance(0.85):
            spoilt.append(at.sound * (1 + ice * draw.scale(0.5, 6)))
        elif at.quantity == "turbidity" and draw.chance(0.5):
            frazil = ice * np.exp(draw.between(0.05, 0.5) * draw.rough(0.02))
            spoilt.append(at.sound + frazil * (abs(at.sound[0]) + at.step) * draw.scale(4, 80))
        elif at.quantity in ("conductance", "ph") and draw.chance(0.15):
            spoilt.append(wander(at))
        else:
            spoilt.append(at.sound)
    return spoilt


def logger_failure(scene: Scene) -> list[Floats]:
    """Every channel sticks, or gives rubbish."""
    draw = scene.draw
    if draw.chance(0.4):
        return [np.full(len(at.sound), at.sound[0]) for at in scene.channels]
    return [(flatline if draw.chance(0.6) else rubbish)(at) for at in scene.channels]
