"""The reference for the gateway: the same imports and model, and a client that only republishes."""

import socket
import sqlite3  # noqa: F401
import sys
from pathlib import Path
from typing import Any

import yaml  # noqa: F401
from paho.mqtt import client as mqtt

from gaugewatch_edge.bundle.loading import load_bundle


def _on_connect(client: Any, *_: Any) -> None:
    client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    client.subscribe("sensors/+", 1)


if __name__ == "__main__":
    bundle = load_bundle(Path(sys.argv[2]))
    client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)  # type: ignore[attr-defined]
    client.max_inflight_messages = 0
    client.on_connect = _on_connect
    client.on_subscribe = lambda c, *_: c.publish("gaugewatch/bench/status", b'"online"', 1)
    client.on_message = (
        lambda c, _, m: c.publish(  # type: ignore[assignment]
            f"gaugewatch/bench/flags/{m.topic[8:]}", m.payload, 1
        )
    )
    client.connect("127.0.0.1", int(sys.argv[1]))
    client.loop_forever()
