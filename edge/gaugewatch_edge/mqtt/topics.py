"""Topic names: ours, and the patterns that inputs subscribe to."""

import re
from functools import lru_cache
from urllib.parse import quote, unquote

from ..errors import GaugewatchError

ROOT = "gaugewatch"

_PLACEHOLDER = re.compile(r"\{(\w+)\}")


@lru_cache(maxsize=4096)
def escape(name: str) -> str:
    """Make a name one topic level, by percent-encoding `/ + # %` and what cannot be printed."""
    return "".join(
        quote(char, safe="") if char in "/+#%" or not char.isprintable() else char for char in name
    )


def site_topic(site: str, branch: str, sensor: str | None = None) -> str:
    """`gaugewatch/<site>/<branch>`, and `/<sensor>` if one is given."""
    topic = f"{ROOT}/{escape(site)}/{branch}"
    return topic if sensor is None else f"{topic}/{escape(sensor)}"


class TopicPattern:
    """A topic filter in which `{name}` stands for, and captures, one level."""

    def __init__(self, pattern: str) -> None:
        # The broker takes this prefix off before it delivers.
        shared = re.match(r"\$share/[^/+#]+/|\$queue/", pattern)
        prefix = shared[0] if shared else ""
        self._levels = pattern.removeprefix(prefix).split("/")
        self.names = [match[1] for match in map(_PLACEHOLDER.fullmatch, self._levels) if match]
        filters, parts = [], []
        for place, level in enumerate(self._levels, 1):
            if _PLACEHOLDER.fullmatch(level) or level == "+":
                filters.append("+")
                parts.append("/[^/]*" if level == "+" else "/([^/]*)")
            elif level == "#" and place == len(self._levels):
                filters.append("#")
                parts.append("(?:/.*)?")
            elif re.search(r"[+#{}]", level) or not level.isprintable():
                raise GaugewatchError(
                    f"in the topic {pattern!r}, the level {level!r} is not allowed: "
                    "+ and {name} must fill a whole level, and # must be the last"
                )
            else:
                filters.append(level)
                parts.append("/" + re.escape(level))
        self.unshared = "/".join(filters)
        self.filter = prefix + self.unshared
        self._matcher = re.compile("".join(parts), re.DOTALL)

    def match(self, topic: str) -> dict[str, str] | None:
        """The captured names, or None if `topic` does not fit."""
        found = self._matcher.fullmatch("/" + topic)
        return (
            None
            if found is None
            else dict(zip(self.names, map(unquote, found.groups()), strict=True))
        )

    def fill(self, sensor: str, device: str = "") -> str:
        """The topic on which `sensor` would publish."""
        names = {"{sensor}": sensor, "{device}": device}
        return "/".join(escape(names[level]) if level in names else level for level in self._levels)
