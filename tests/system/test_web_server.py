"""The server that the review and the office share."""

import time

from flask import Flask
from waitress.trigger import trigger

from gaugewatch_training.web.server import WebServer


def test_it_stops_cleanly_though_a_finishing_request_wakes_it_first(monkeypatch):
    wake = trigger._physical_pull

    def after_another(self):
        wake(self)
        time.sleep(0.2)
        wake(self)

    with WebServer(Flask(__name__), "127.0.0.1", 0, "") as server:
        monkeypatch.setattr(trigger, "_physical_pull", after_another)
    with WebServer(Flask(__name__), "127.0.0.1", server.port, "") as again:
        assert again.port == server.port
