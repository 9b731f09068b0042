"""Verdicts, with the alerts and events that follow from them."""

from dataclasses import dataclass, field

from ..records import Alert, RiverEvent, Verdict


@dataclass
class Results:
    """What the pipeline has produced since it was last asked."""

    verdicts: list[Verdict] = field(default_factory=list)
    alerts: list[Alert] = field(default_factory=list)
    events: list[RiverEvent] = field(default_factory=list)
    # A sensor and a span of time in which it may have been called missing, and has since reported.
    filled: list[tuple[str, int, int]] = field(default_factory=list)

    def __bool__(self) -> bool:
        return bool(self.verdicts or self.alerts or self.events)

    def extend(self, more: "Results") -> None:
        """Add those that came after these."""
        for name, part in vars(more).items():
            getattr(self, name).extend(part)
