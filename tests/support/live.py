"""A gateway's durable pipeline, with clocks that the test moves."""

from msgspec import structs

from benchmarks.arrival.virtual import VirtualGateway
from gaugewatch_edge.gateway.config import GatewayConfig
from gaugewatch_edge.gateway.status import read_status
from gaugewatch_edge.settings import convert_settings


def configured(**settings):
    least = {"site": "creek", "bundle": "b", "state_dir": "s", "inputs": [{"topic": "s/{sensor}"}]}
    return convert_settings(least | settings, GatewayConfig, "gateway.yaml")


class Live(VirtualGateway):
    def __init__(self, folder, bundle, host, **settings):
        super().__init__(folder, bundle, host, configured(**settings))

    def trickle(self, table, shift=None):
        """Send a table in real time, one sensor after another. `shift` moves site_1's clock."""
        for row in range(len(table.times)):
            readings = {r.sensor: r for r in table.rows(slice(row, row + 1)).readings()}
            if shift:
                readings["site_1"] = structs.replace(
                    readings["site_1"], time=int(table.times[row]) + shift
                )
            for name in table.sensors:
                self.send(after=149)
                self.send(filter(None, [readings.get(name)]), after=1)

    def judged(self, sensor=None):
        return [v for v in self.verdicts if sensor in (None, v.sensor) and not v.absent]

    def reasons(self, sensor):
        return [verdict.reasons for verdict in self.judged(sensor)]

    def story(self):
        return [(alert.sensor, alert.kind, alert.state) for alert in self.alerts]

    def status(self):
        return read_status("online", "creek", self.durable, ())
