"""What the gateway says of itself, on the status topic and to an operator."""

from collections.abc import Iterable

import msgspec
from msgspec import Struct, field, structs

from .. import __version__
from ..bundle.spec import FORMAT_VERSION
from ..mqtt.message import Message
from ..mqtt.topics import site_topic
from ..records import Reason
from ..stream.alerting.wording import SITE
from ..times import SECOND, format_time
from .durable.pipeline import DurablePipeline
from .durable.progress import Counters
from .outgoing.account import Account
from .outgoing.messages import fault_id
from .problems import Problem, is_stale, site_problems

_NEWS = (
    *("state", "bundle", "open_alerts", "maintenance", "problems", "stale", "acknowledged"),
    *("retired", "renamed"),
)
_ONLY_ONLINE = (
    *("waiting", "judged", "clock_offsets", "acknowledged"),
    *("new_sensors", "intervals", "retired", "renamed"),
    *("takes_orders", "tick_seconds", "published"),
)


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
    problem_kinds: tuple[str, ...] = ()  # one for each of `problems`
    running: bool = False  # so that, if it is `offline`, the gateway itself says so
    new_sensors: dict[str, int] = field(default_factory=dict)  # those in no bundle; their readings
    intervals: dict[str, float] = field(default_factory=dict)  # seconds, where they have changed
    retired: tuple[str, ...] = ()
    renamed: dict[str, str] = field(default_factory=dict)
    takes_orders: bool = False
    tick_seconds: float | None = None
    published: Account | None = None  # on the topic alone

    def with_problems(self, problems: Iterable[Problem]) -> "Status":
        """With these in place of its own."""
        kinds, texts = list(zip(*problems, strict=True)) or ((), ())
        return structs.replace(self, problems=texts, problem_kinds=kinds)

    def has_news(self, before: "Status") -> bool:
        """Whether it differs from `before` in a way that should not wait for the next report."""
        first_heard = any(
            len(getattr(self, key)) > len(getattr(before, key)) for key in ("judged", "new_sensors")
        )
        return first_heard or any(getattr(self, key) != getattr(before, key) for key in _NEWS)

    def message(self) -> Message:
        """As it is published. A will must be small, or a broker may refuse the login."""
        left_out: tuple[str, ...] = _ONLY_ONLINE if self.state == "offline" else ()
        if not (self.running or self.problems):
            left_out += ("running", "problem_kinds")
        payload = {key: value for key, value in structs.asdict(self).items() if key not in left_out}
        return Message(site_topic(self.site, "status"), msgspec.json.encode(payload), True)


def read_status(
    state: str, site: str, durable: DurablePipeline, problems: Iterable[Problem]
) -> Status:
    """The status of a gateway whose state is open."""
    progress, watch, pipeline = durable.progress, durable.watch, durable.watch.pipeline
    counters, alerts, time = progress.counters, durable.published_alerts(), watch.time
    intervals = pipeline.changed_intervals() if pipeline else {}
    return Status(
        state,
        site,
        bundle=durable.bundle.id if durable.bundle else None,
        last_tick=None if time is None else format_time(time),
        open_alerts={alert.sensor: alert.kind for alert in alerts},
        maintenance={name: format_time(end) for name, end in progress.maintenance.until.items()},
        stale=is_stale(durable),
        stale_sensors=pipeline.stale_sensors() if pipeline else (),
        outbox=durable.store.backlog(progress.delivered),
        state_bytes=durable.store.used_bytes(),
        counters=structs.replace(counters, readings=counters.readings + durable.waiting),
        waiting=durable.waiting,
        judged=_judged(durable),
        clock_offsets={name: a.offset_seconds or 0 for a in alerts for name in a.sensors},
        acknowledged={
            alert.sensor: word.comment
            for alert in (alerts if progress.acknowledged else ())
            if (word := progress.acknowledged.get(fault_id(site, alert)))
        },
        running=True,
        new_sensors={name: sensor.readings for name, sensor in watch.newcomers.sensors.items()},
        intervals={name: step / SECOND for name, step in intervals.items()},
        retired=tuple(sorted(progress.roster.retired)),
        renamed=dict(progress.roster.renamed),
        takes_orders=durable.config.deploy is not None,
        tick_seconds=durable.bundle.spec.interval_seconds if durable.bundle else None,
    ).with_problems([*problems, *site_problems(durable)])


def _judged(durable: DurablePipeline) -> dict[str, float | None]:
    """Nothing of a silent sensor is being judged, however well its last readings were."""
    if (pipeline := durable.watch.pipeline) is None:
        return {}
    silences = (a for a in pipeline.open_alerts() if a.kind == Reason.MISSING)
    silent = {alert.sensor for alert in silences if not alert.intermittent}
    shares = pipeline.coverage.shares().items()
    return {name: 0.0 if {name, SITE} & silent else share for name, share in shares}
