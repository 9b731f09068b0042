"""Follow the problems that gateways name in their statuses."""

from collections.abc import Mapping

from msgspec import structs

from ...kinds import Severity
from ..records import Outage
from .memory import Reported

# A kind that is not here, as one from an older or a newer gateway, is `medium`.
_SEVERITIES: dict[str, Severity] = {
    **dict.fromkeys(("state", "storage", "dropped", "delivery", "input"), "high"),
    **dict.fromkeys(("interval", "untrained", "metrics", "settings"), "low"),
}
_HAS_AN_ALERT = "clock"
_MOST_AT_A_SITE = 30


class ProblemWatch:
    """A problem is told when it is first named, and is over once it has been gone for `grace`."""

    def __init__(self, by_site: dict[str, dict[str, Reported]], grace: float) -> None:
        self._by_site = by_site
        self._grace = grace
        self.changed = False  # the owner clears this

    def present(self) -> list[Outage]:
        """Those that the latest statuses name."""
        reported = (each for site in self._by_site.values() for each in site.values())
        return [each.problem for each in reported if each.gone_since is None]

    def hear(self, site: str, named: Mapping[str, str], now: float) -> list[Outage]:
        """Take the sentences in a running gateway's status, by kind. Gives the new problems."""
        known, new = self._by_site.setdefault(site, {}), []
        for kind, each in known.items():
            if (kind in named) != (each.gone_since is None):
                each.gone_since, self.changed = None if kind in named else now, True
        for kind, text in named.items():
            if kind in known:
                known[kind].problem = structs.replace(known[kind].problem, detail=text)
            elif kind != _HAS_AN_ALERT and len(known) < _MOST_AT_A_SITE:
                severity = _SEVERITIES.get(kind, "medium")
                new.append(Outage(site, now, "problem", kind=kind, detail=text, severity=severity))
                known[kind] = Reported(new[-1])
        return new

    def ended(self, now: float) -> list[Outage]:
        """Take out those that are over."""
        over = []
        for known in self._by_site.values():
            for kind, each in list(known.items()):
                if each.gone_since is not None and abs(now - each.gone_since) >= self._grace:
                    over.append(structs.replace(known.pop(kind).problem, until=each.gone_since))
        return over

    def shift(self, seconds: float) -> None:
        """Follow a step of the clock."""
        for each in (each for site in self._by_site.values() for each in site.values()):
            each.problem = structs.replace(each.problem, since=each.problem.since + seconds)
            each.gone_since = each.gone_since and each.gone_since + seconds
