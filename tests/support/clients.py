"""A plain paho client, independent of the product's own connection code."""

import json
import socket
import threading

from paho.mqtt import client as paho

from gaugewatch_edge.times import format_time

from .waiting import until


class Client:
    """Subscribes to all that gateways publish, and publishes as sensors do."""

    def __init__(self, port, name="", prepare=None, host="127.0.0.1"):
        self.messages = []
        self.flags = {}
        self.conflicts = []
        self._subscribed = threading.Event()
        self.paho = paho.Client(paho.CallbackAPIVersion.VERSION2, name, clean_session=not name)
        self.paho.max_inflight_messages = 0
        self.paho.reconnect_delay_set(0.05, 0.2)
        self.paho.on_connect = self._on_connect
        self.paho.on_subscribe = lambda *_: self._subscribed.set()
        self.paho.on_message = self._on_message
        if prepare:
            prepare(self.paho)
        self.paho.connect(host, port)
        self.paho.loop_start()
        assert self._subscribed.wait(20), "the test's own client could not subscribe"

    def _on_connect(self, client, *_):
        client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        client.subscribe(
            [
                (f"gaugewatch/+/{b}/#", 1)
                for b in ("flags", "alerts", "events", "status", "deployment")
            ]
        )

    def _on_message(self, _, __, message):
        body = json.loads(message.payload)
        if (
            message.topic.split("/")[2] == "flags"
            and self.flags.setdefault(body["id"], body) != body
        ):
            self.conflicts.append(body)
        self.messages.append((message, body))

    def bodies(self, branch):
        return [body for m, body in list(self.messages) if m.topic.split("/")[2] == branch]

    def status(self):
        return (self.bodies("status") or [{}])[-1]

    def judged(self):
        """The verdicts on readings, without those that call one missing."""
        return [flag for flag in list(self.flags.values()) if flag["value"] is not None]

    def wait_judged(self, readings):
        wanted = {(format_time(reading.time), reading.sensor) for reading in readings}
        until(lambda: wanted <= {(f["time"], f["sensor"]) for f in self.judged()}, "verdicts", 120)

    def wait_online(self):
        until(lambda: self.status().get("state") == "online", "the status online")

    def wait_flags(self, count, seconds=90):
        until(lambda: len(self.flags) >= count, f"{count} flags", seconds)

    def send(self, topic, payload, retain=False):
        return self.paho.publish(topic, payload, qos=1, retain=retain)

    def send_reading(self, reading):
        payload = json.dumps({"time": format_time(reading.time), "value": reading.value})
        return self.send(f"sensors/{reading.sensor}", payload)

    def send_readings(self, readings):
        for number, reading in enumerate(readings, 1):
            sent = self.send_reading(reading)
            if number % 500 == 0:
                sent.wait_for_publish(30)
        sent.wait_for_publish(30)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.paho.disconnect()
        self.paho.loop_stop()


def open_session(port, name="gaugewatch-creek"):
    """Have the broker keep readings for a gateway that has yet to connect for the first time."""
    subscribed = []
    client = paho.Client(paho.CallbackAPIVersion.VERSION2, name, clean_session=False)
    client.on_subscribe = lambda *_: subscribed.append(True)
    client.connect("127.0.0.1", port)
    client.subscribe("sensors/+", 1)
    until(lambda: client.loop(0.02) or subscribed, "the subscription")
    client.disconnect()
