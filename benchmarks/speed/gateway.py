"""The gateway beside a bare client, on one broker, with 40 sensors."""

import time
from argparse import Namespace

import numpy as np
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from gaugewatch_edge.gateway.deployment.orders import DeploymentOrder, seal
from gaugewatch_edge.gateway.storage.bundles import PackedBundle

from ..output import medians, table
from .detector import forty_sensors
from .measuring import cpu_seconds, megabytes
from .rig import rig

_IDLE_SECONDS = 5
_FIGURES = (
    "readings a second",
    "peak memory, MB",
    "idle CPU, %",
    "start to online, s",
    "p50 to flags, ms",
    "p99 to flags, ms",
)


def _measure(bare: bool, sizes: dict[str, int]) -> list[float]:
    case, bundle = forty_sensors()
    with rig(bundle, bare) as running:
        burst = list(case.test.rows(slice(800)).readings())
        started = time.perf_counter()
        running.feed(burst)
        rate = len(burst) / (time.perf_counter() - started)
        delays = [
            running.feed(case.test.rows(slice(row, row + 1)).readings()) for row in range(800, 1000)
        ]
        time.sleep(0.5)
        before = cpu_seconds(running.pid)
        time.sleep(_IDLE_SECONDS)
        idle = 100 * (cpu_seconds(running.pid) - before) / _IDLE_SECONDS
        sizes.update({} if bare else running.sizes)
        return [
            rate,
            megabytes(running.pid),
            idle,
            running.start_seconds,
            *(1e3 * np.percentile(delays, [50, 99])),
        ]


def beside_bare_client(_: Namespace) -> None:
    """Three alternating runs of each."""
    sizes: dict[str, int] = {}
    runs = [(_measure(False, sizes), _measure(True, sizes)) for _ in range(3)]
    ours, bare = (medians(side) for side in zip(*runs, strict=True))
    rows = (
        (what, a, b, a and b and a / b) for what, a, b in zip(_FIGURES, ours, bare, strict=True)
    )
    table("The gateway, median of three", ("what", "gateway", "bare client", "ratio"), rows)
    packed = PackedBundle.of(forty_sensors()[1])
    order = DeploymentOrder(
        "bench", 0, "install", {"bundle.json": packed.spec, "model.onnx": packed.model}
    )
    sizes["deploy"] = len(seal(order, Ed25519PrivateKey.generate()))
    table("Message sizes", ("branch", "topic and payload, bytes"), sizes.items())
