"""What a gateway promises of a stream, however often it was interrupted."""

import json
from collections import Counter
from contextlib import closing

from gaugewatch_edge.gateway.config import load_config
from gaugewatch_edge.gateway.durable.supervisor import PipelineSupervisor
from gaugewatch_edge.gateway.outgoing.messages import fault_id, flag_message
from gaugewatch_edge.stream.pipeline import Pipeline
from gaugewatch_edge.times import format_time

# With no wait to speak of, readings that are held up come after their ticks.
HASTY = {"catch_up": "0.01s", "settle": "0.001s"}


def in_order_state(bundle, readings):
    pipeline = Pipeline(bundle)
    for reading in sorted(readings, key=lambda r: r.time):
        pipeline.add(reading, 0.0)
    pipeline.flush()
    return pipeline.detector_state()


def assert_one_verdict_each(client, readings):
    judged = Counter((flag["time"], flag["sensor"], flag["value"]) for flag in client.judged())
    sent = Counter((format_time(r.time), r.sensor, r.value) for r in readings)
    assert not (lost := sent - judged), f"{len(lost)} readings were lost, first {min(lost)}"
    assert judged == sent
    assert not client.conflicts, "a published verdict changed"


def assert_judged_by_the_model(client, bundle):
    """All but each sensor's first readings, which warm the detector up."""
    flags = client.judged()
    times = sorted({flag["time"] for flag in flags})
    warm = times[bundle.spec.window]
    assert [flag for flag in flags if flag["score"] is None and flag["time"] >= warm] == []


def open_faults(client):
    """Check that each alert opens once and then closes once, and give those still open."""
    still_open = {}
    payloads = [m.payload for m, _ in list(client.messages) if m.topic.split("/")[2] == "alerts"]
    for alert in map(json.loads, dict.fromkeys(payloads)):
        # A sensor may have a wrong clock besides one fault or silence.
        subject = alert["sensor"], alert["kind"] == "clock"
        if alert["state"] == "closed":
            assert still_open.pop(subject, None) == alert["fault"], f"never opened: {alert}"
        elif subject in still_open:
            # An open alert is brought up to date when it is raised, or its sensor's other closes.
            assert still_open[subject] == alert["fault"], f"the last never closed: {alert}"
            clock = any(b["kind"] == "clock" for b in client.bodies("alerts"))
            assert clock or alert["raised"], f"changed: {alert}"
        else:
            still_open[subject] = alert["fault"]
    return set(still_open.values())


def assert_state_agrees(site, client, readings, in_order):
    """The stopped gateway's state has what was published, and nothing left to do."""
    with closing(PipelineSupervisor(load_config(site.config))) as supervisor:
        assert supervisor.open(0.0)
        assert supervisor.problems == {}
        durable = supervisor.durable
        assert durable.store.unjudged() == []
        for verdict in durable.store.history(0, 2**62, filled=True):
            stored = json.loads(flag_message("creek", verdict).payload)
            assert client.flags.get(stored["id"]) == stored
        counters = durable.progress.counters
        assert (counters.readings, counters.verdicts) == (len(readings), len(client.flags))
        assert open_faults(client) == {fault_id("creek", a) for a in durable.watch.open_alerts()}
        # The last re-run may have given its verdicts and not yet caught up.
        assert not durable.record([], 0.0, readings[-1].time)
        while durable.watch.rerunning:
            assert not durable.record([], 0.0, readings[-1].time)
        if in_order:
            assert durable.watch.pipeline.detector_state() == in_order_state(
                durable.bundle, readings
            )


def assert_promises_kept(site, client, readings, bundle, in_order=True):
    """Stops the gateway, which must have judged the last reading."""
    assert site.stop() == 0
    assert "corrupt" not in site.log
    assert "Traceback" not in site.log
    assert_one_verdict_each(client, readings)
    assert_judged_by_the_model(client, bundle)
    assert_state_agrees(site, client, readings, in_order)


def tally(client, uploads):
    """What a run has exercised."""
    flags = client.judged()
    return Counter(
        readings=len(flags),
        late=sum("late" in flag["reasons"] for flag in flags),
        repeats=uploads.repeats,
        redelivered=len(client.bodies("flags")) - len(client.flags),
        alerts=len({alert["fault"] for alert in client.bodies("alerts")}),
    )
