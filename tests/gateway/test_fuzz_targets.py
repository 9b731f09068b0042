"""The fuzzer's targets still run, and their seeds still reach past the parsers."""

import pytest

from fuzz.targets import bundles, office, orders, payloads, times
from fuzz.tiny_bundles import METHODS
from gaugewatch_edge.gateway.deployment.receiver import DeploymentReceiver
from gaugewatch_edge.gateway.deployment.remote import InstructionReceiver
from gaugewatch_edge.gateway.intake import Intake


def results_of(monkeypatch, owner, name):
    results, method = [], getattr(owner, name)

    def recording(*arguments):
        results.append(method(*arguments))
        return results[-1]

    monkeypatch.setattr(owner, name, recording)
    return results


@pytest.mark.parametrize("target", [bundles, office, orders, payloads, times])
def test_an_input_may_be_next_to_nothing(target):
    for data in (b"", b"\x03", b"\xff\xff"):
        target.run(data)


def test_times():
    for seed in times.seeds():
        times.run(seed)


def test_every_reader_finds_readings(monkeypatch):
    results, fruitful = results_of(monkeypatch, Intake, "readings"), set()
    for seed in payloads.seeds():
        results.clear()
        payloads.run(seed)
        if any(results):
            fruitful.add(seed[0])
    assert fruitful == set(range(payloads.NOTIFIER))


def test_every_sort_of_order_is_carried_out(monkeypatch):
    deployments = results_of(monkeypatch, DeploymentReceiver, "take")
    instructions = results_of(monkeypatch, InstructionReceiver, "take")
    for seed in orders.seeds():
        orders.run(seed)
    assert {answer.result for answer in deployments} == {"installed", "rolled back", "refused"}
    done = {answer.action for answer in instructions if answer.result == "done"}
    assert done == {"accept", "maintenance", "acknowledge"}


def test_every_family_loads_and_judges(monkeypatch):
    loaded = results_of(monkeypatch, bundles, "load")
    for seed in bundles.seeds():
        bundles.run(seed)
    assert {bundle.spec.method for bundle in loaded if bundle} == set(METHODS)
