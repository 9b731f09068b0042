"""Serve the status as Prometheus metrics."""

import threading
from collections.abc import Mapping
from http.server import BaseHTTPRequestHandler, HTTPServer

from msgspec import structs

from ...errors import GaugewatchError
from ..config import MetricsConfig
from ..status import Status


def render_metrics(status: Status) -> bytes:
    """The text exposition format."""
    site = f'site="{_label(status.site)}"'
    gauges = {
        "online": int(status.state == "online"),
        "open_alerts": len(status.open_alerts),
        "stale": int(status.stale),
        "problems": len(status.problems),
        "outbox_messages": status.outbox,
        "state_bytes": status.state_bytes,
        "waiting_readings": status.waiting,
    }
    counters = {f"{name}_total": count for name, count in structs.asdict(status.counters).items()}
    lines = [
        f"# TYPE gaugewatch_{name} {kind}\ngaugewatch_{name}{{{site}}} {value}\n"
        for kind, values in (("gauge", gauges), ("counter", counters))
        for name, value in values.items()
    ]
    by_sensor: dict[str, Mapping[str, float | None]] = {
        "judged_ratio": status.judged,
        "clock_offset_seconds": status.clock_offsets,
    }
    for name, known in by_sensor.items():
        lines.append(f"# TYPE gaugewatch_{name} gauge\n")
        lines += (
            f'gaugewatch_{name}{{{site},sensor="{_label(sensor)}"}} {value}\n'
            for sensor, value in known.items()
            if value is not None
        )
    return "".join(lines).encode()


def _label(text: str) -> str:
    return text.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n")


class MetricsServer:
    """A thread that serves the latest status it was shown. It touches nothing else."""

    def __init__(self, config: MetricsConfig) -> None:
        self._page = b""
        server = self

        class Handler(BaseHTTPRequestHandler):
            timeout = 5

            def do_GET(self) -> None:
                page = server._page if self.path == "/metrics" else None
                self.send_response(404 if page is None else 200)
                self.send_header("Content-Type", "text/plain; version=0.0.4; charset=utf-8")
                self.end_headers()
                self.wfile.write(page or b"")

            def log_message(self, *_: object, **__: object) -> None:
                pass

        try:
            listener = HTTPServer((config.host, config.port), Handler)
        except OSError as error:
            raise GaugewatchError(
                f"metrics {config.host}:{config.port}: {error.strerror}"
            ) from None
        threading.Thread(target=listener.serve_forever, args=(60,), daemon=True).start()

    def show(self, status: Status) -> None:
        """Serve this from now on."""
        self._page = render_metrics(status)
