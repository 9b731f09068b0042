"""What the gateway says of itself, on the status topic and to an operator."""

from collections.abc import Iterable

import msgspec
from msgspec import Struct, field, structs

from .. import __version__
from ..bundle.spec import FORMAT_VERSION
from ..records import Reason
from ..stream.alerting.wording import listed
from ..stream.alerting.wrong_clocks import advice
from ..times import format_time
from .durable.pipeline import DurablePipeline
from .durable.progress import Counters
from .mqtt.messages import Message, fault_id
from .mqtt.topics import site_topic

_NEWS = ("state", "bundle", "maintenance", "problems", "stale", "acknowledged")
_ONLY_ONLINE = ("waiting", "judged", "clock_offsets", "acknowledged")
_REMEDIES: dict[str, str] = {
    Reason.LATE: "they come after `ticks.horizon`, or further back than `storage.max_size` leaves "
    "room for. Check the logger's clock and its link, or raise those",
    Reason.BAD_TIME: "their times cannot be right. Set the logger's clock, or check the input's "
    "`time_unit` and `time_format`",
    Reason.REPEATED: "their times repeat with other values. Check that the logger's clock runs, "
    "and that no two sensors share the name",
    Reason.AFTER_GAP: "they are much further apart than in training. Check the logger's interval, "
    "or train again on recent data",
}


class Status(Struct, frozen=True):
    """The status topic's payload."""

    state: str
    site: str
    version: str = __version__
    bundle_format: int = FORMAT_VERSION  # the newest that it can run
    bundle: str | None = None
    last_tick: str | None = None
    open_alerts: dict[str, str] = field(default_factory=dict)  # each sensor's kind of fault
    maintenance: dict[str, str] = field(default_factory=dict)  # when each sensor's ends
    stale: bool = False
    stale_sensors: tuple[str, ...] = ()
    outbox: int = 0
    state_bytes: int = 0
    problems: tuple[str, ...] = ()
    counters: Counters = field(default_factory=Counters)
    waiting: int = 0  # readings that are stored and have no verdict yet
    judged: dict[str, float | None] = field(default_factory=dict)  # of each sensor that is heard
    clock_offsets: dict[str, int] = field(default_factory=dict)  # seconds ahead
    acknowledged: dict[str, str] = field(default_factory=dict)  # the comment on a sensor's alert

    def has_news(self, before: "Status") -> bool:
        """Whether it differs from `before` in a way that should not wait for the next report."""
        first_heard = len(self.judged) > len(before.judged)
        return first_heard or any(getattr(self, key) != getattr(before, key) for key in _NEWS)

    def message(self) -> Message:
        """As it is published. A will must be small, or a broker may refuse the login."""
        left_out = _ONLY_ONLINE if self.state == "offline" else ()
        payload = {key: value for key, value in structs.asdict(self).items() if key not in left_out}
        return Message(site_topic(self.site, "status"), msgspec.json.encode(payload), True)


def read_status(state: str, site: str, durable: DurablePipeline, problems: Iterable[str]) -> Status:
    """The status of a gateway whose state is open."""
    progress, time = durable.progress, durable.pipeline.time
    counters, problems = progress.counters, tuple(problems)
    alerts = durable.pipeline.open_alerts()
    clocks = [alert for alert in alerts if alert.offset_seconds]
    problems += tuple(map(advice, clocks)) + _arrival_problems(durable)
    stale_sensors = durable.pipeline.stale_sensors()
    # One or two such sensors are more likely faulty than the model.
    stale = 3 * len(stale_sensors) >= len(durable.bundle.spec.sensors)
    if stale:
        problems += ("the model is stale: its errors have been far above training's for days",)
    if counters.dropped_flags or counters.dropped_alerts:
        lost = f"{counters.dropped_flags} flags and {counters.dropped_alerts} alerts"
        problems += (f"storage.max_size was reached: {lost} were dropped before delivery",)
    return Status(
        state,
        site,
        bundle=durable.bundle.id,
        last_tick=None if time is None else format_time(time),
        open_alerts={alert.sensor: alert.kind for alert in alerts},
        maintenance={name: format_time(end) for name, end in progress.maintenance.until.items()},
        stale=stale,
        stale_sensors=stale_sensors,
        outbox=durable.store.backlog(progress.delivered),
        state_bytes=durable.store.used_bytes(),
        problems=problems,
        counters=structs.replace(counters, readings=counters.readings + durable.waiting),
        waiting=durable.waiting,
        judged=durable.pipeline.coverage.shares(),
        clock_offsets={name: a.offset_seconds or 0 for a in clocks for name in a.sensors},
        acknowledged={
            alert.sensor: word.comment
            for alert in (alerts if progress.acknowledged else ())
            if (word := progress.acknowledged.get(fault_id(site, alert)))
        },
    )


def _arrival_problems(durable: DurablePipeline) -> tuple[str, ...]:
    low = [
        f"under 90% of the readings of {listed(tuple(names))} are judged: {_REMEDIES[cause]}"
        for cause, names in durable.pipeline.coverage.low().items()
    ]
    return (*low, *filter(None, [durable.unmatched]))
