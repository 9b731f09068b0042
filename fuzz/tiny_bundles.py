"""Small bundles of each family, trained once and then kept under build/."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from unittest.mock import patch

from gaugewatch_edge.bundle import forecaster, sessions, stepper
from gaugewatch_edge.bundle.loading import Bundle, load_bundle
from gaugewatch_edge.records import Reading

METHODS = ("gdn-judge", "field", "gdn+", "autoencoder")

FOLDER = Path(__file__).parent.parent / "build" / "fuzz" / "trained"
_open_once = cache(sessions.open_session)


@cache
def tiny_bundle(method: str) -> Bundle:
    """All have the same three sensors."""
    if not (FOLDER / method).is_dir():
        _train(method)
    return load_bundle(FOLDER / method)


@contextmanager
def reusing_sessions() -> Iterator[None]:
    """Have onnxruntime read each model once, since that takes longer than all the rest."""
    with (
        patch.object(forecaster, "open_session", _open_once),
        patch.object(stepper, "open_session", _open_once),
    ):
        yield


def troubled_tick(bundle: Bundle, number: int, time: int) -> list[Reading]:
    """Sound readings up to tick 12. Then a spike, a step, a stuck sensor, blanks and extremes."""
    readings = []
    for place, name in enumerate(bundle.spec.sensors):
        sound = tiny_bundle(METHODS[0]).spec
        scaling = sound.scaling[sound.sensors[place % len(sound.sensors)]]
        error = 0.0 if place == 2 and number > 12 else math.sin(number * (place + 1))
        error += 300 * (place == 0 and number == 13) + 80 * (place == 1 and 15 <= number < 24)
        extremes = {20: None, 21: -1.0, 22: 0.0, 25: 1e300, 26: -1e300}
        value = scaling.centre + scaling.scale * error
        readings.append(Reading(time, name, extremes.get(number, value) if place == 0 else value))
    return readings


def _train(method: str) -> None:
    # torch is slow to import and large, and most runs have no need of it.
    from gaugewatch_export.writing import write_bundle
    from gaugewatch_training.model.bundling import make_bundle
    from gaugewatch_training.model.training import train
    from gaugewatch_training.simulation.case import simulate
    from gaugewatch_training.tables.site.config import ModelConfig, SensorConfig, SiteConfig

    river = simulate("lifelike", sensors=3, train_ticks=400, test_ticks=100, faults=0, seed=1)
    site = SiteConfig(
        defaults=SensorConfig(unit="m", min=0.0, max_gap="1h", station="Weir"),
        model=ModelConfig(window=4, width=4, steps=5),
    )
    write_bundle(make_bundle(train(river.train, site, method, device="cpu")), FOLDER / method)
