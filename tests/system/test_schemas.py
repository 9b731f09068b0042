"""The JSON Schemas say what the types do, and real files and messages fit them."""

import json

import pytest
import yaml
from jsonschema import Draft202012Validator

from gaugewatch_edge.gateway.outgoing.messages import (
    Acknowledgement,
    alert_message,
    event_message,
    flag_message,
)
from gaugewatch_edge.records import RiverEvent
from gaugewatch_edge.stream.alerting.wrong_clocks import ClockAlerter
from gaugewatch_training.schemas import TYPES, schema_file
from support.live import Live
from support.running import altered, gaugewatch


def errors(schema, document):
    validator = Draft202012Validator(json.loads(schema.read_text()))
    validator.check_schema(validator.schema)
    return [error.message for error in validator.iter_errors(document)]


def test_the_kept_schemas_are_those_of_the_types(root):
    kept = {path.name: path.read_text() for path in (root / "schemas").iterdir()}
    assert kept == dict(map(schema_file, TYPES)), "run `make schemas`"


@pytest.mark.parametrize("name", ["site", "gateway", "notify", "office", "fleet"])
def test_each_example_fits_and_a_slip_does_not(root, name):
    schema = root / f"schemas/{name}.schema.json"
    example = yaml.safe_load((root / f"configs/{name}.yaml").read_text())
    assert errors(schema, example) == []
    assert "'brokre' was unexpected" in errors(schema, example | {"brokre": 1})[0]


def test_drafts_name_their_schemas_and_fit_them(root, tmp_path):
    assert gaugewatch("init", root / "examples/creek-history.dat", "--out", tmp_path).status == 0
    for name in ("site", "gateway"):
        text = (tmp_path / f"{name}.yaml").read_text()
        schema = tmp_path / text.splitlines()[0].removeprefix("# yaml-language-server: $schema=")
        assert errors(schema, yaml.safe_load(text)) == []
    assert errors(tmp_path / "site.schema.json", {"exclude": None}) == []
    assert errors(tmp_path / "site.schema.json", {"defaults": {"min": "low"}})


def test_every_releases_bundles_fit(root, data, bundle_folder):
    specs = [bundle_folder / "bundle.json", *data.parent.glob("releases/*/*/bundle.json")]
    assert len(specs) >= 5
    for spec in specs:
        assert errors(root / "schemas/bundle.schema.json", json.loads(spec.read_text())) == []


def test_a_gateways_messages_fit(root, tmp_path, bundle, river):
    def spoil(values):
        values[30:40, 0] += 3

    table = altered(river.test.rows(slice(70)), spoil)
    live = Live(tmp_path, bundle, table.times[-1])
    live.send(table.readings())
    live.idle(60)
    assert {alert.state for alert in live.alerts} == {"open", "closed"}
    alerts = [*live.alerts, *ClockAlerter().follow({"site_1": 10**10}, 0)]
    for message in (
        *(flag_message("creek", verdict) for verdict in live.verdicts[::7]),
        *(alert_message("creek", alert, "weir", None) for alert in alerts),
        alert_message("creek", alerts[0], None, "UTC", Acknowledgement(0, "Friday")),
        event_message("creek", RiverEvent("open", 0, None, ("site_1",), "A flood.")),
        live.status().message(),
    ):
        schema = root / f"schemas/{message.topic.split('/')[2]}.schema.json"
        assert errors(schema, json.loads(message.payload)) == []
