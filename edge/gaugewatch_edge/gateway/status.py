"""What the gateway says of itself, on the status topic and to an operator."""

from collections.abc import Iterable

import msgspec
from msgspec import Struct, field

from .. import __version__
from ..bundle.spec import FORMAT_VERSION
from ..times import format_time
from .ledger import Counters, Ledger
from .mqtt.messages import Message
from .mqtt.topics import site_topic

_NEWS = ("state", "bundle", "maintenance", "problems", "stale")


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

    def has_news(self, before: "Status") -> bool:
        """Whether it differs from `before` in a way that should not wait for the next report."""
        return any(getattr(self, key) != getattr(before, key) for key in _NEWS)

    def message(self) -> Message:
        """As it is published."""
        return Message(site_topic(self.site, "status"), msgspec.json.encode(self), True)


def read_status(state: str, site: str, ledger: Ledger, problems: Iterable[str]) -> Status:
    """The status of a gateway whose state is open."""
    progress, time = ledger.progress, ledger.pipeline.time
    counters, problems = progress.counters, tuple(problems)
    stale_sensors = ledger.pipeline.stale_sensors()
    # One or two such sensors are more likely faulty than the model.
    stale = 3 * len(stale_sensors) >= len(ledger.bundle.spec.sensors)
    if stale:
        problems += ("the model is stale: its errors have been far above training's for days",)
    if counters.dropped_flags or counters.dropped_alerts:
        lost = f"{counters.dropped_flags} flags and {counters.dropped_alerts} alerts"
        problems += (f"storage.max_size was reached: {lost} were dropped before delivery",)
    return Status(
        state,
        site,
        bundle=ledger.bundle.id,
        last_tick=None if time is None else format_time(time),
        open_alerts={alert.sensor: alert.kind for alert in ledger.pipeline.open_alerts()},
        maintenance={name: format_time(end) for name, end in progress.maintenance.until.items()},
        stale=stale,
        stale_sensors=stale_sensors,
        outbox=ledger.store.backlog(progress.delivered),
        state_bytes=ledger.store.used_bytes(),
        problems=problems,
        counters=counters,
    )
