"""Give each station's sensors a topic, so that no two series become one."""

import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from gaugewatch_edge.errors import GaugewatchError
from gaugewatch_edge.mqtt.topics import TopicPattern
from gaugewatch_training.tables.table import plain

from .state import FollowState

_DATE = re.compile(r"(?<!\d)(19|20)\d\d([-_T ]?\d\d){1,5}Z?(?!\d)")
_LONGEST_NAME = 1000
_COMPARED = 20  # readings at each end of a new series


@dataclass
class _Series:
    station: str
    is_stated: bool  # by the file, and not only by its name
    sensor: str
    name: str | None  # under which it is published, once that is settled


class Topics:
    """A sensor has its column's name, or `<station>_<column>` where stations share that.

    A name is settled when it is first published, and then stays.
    """

    def __init__(self, state: FollowState, topic: str) -> None:
        self._database, self._pattern = state.database, TopicPattern(topic)
        levels = sorted(self._pattern.names)
        if levels not in (["sensor"], ["device", "sensor"]) or set("+#") & set(topic):
            raise GaugewatchError(
                f"the topic {topic!r} needs one {{sensor}} level, may have one {{device}} level, "
                "and can have no wildcard"
            )
        self._by_device = "device" in self._pattern.names
        self._series = {
            id: _Series(*rest) for id, *rest in self._database.execute("SELECT * FROM series")
        }
        self._ids = {(own.station, own.sensor): id for id, own in self._series.items()}
        self._unsettled = [id for id, own in self._series.items() if own.name is None]
        self.by_flag: dict[str, list[int]] = {}  # by the name that a gateway gives them
        for id in self._series.keys() - self._unsettled:
            self._list(id)

    def series(self, path: Path, stated: str, sensor: str) -> int:
        """The number of a file's sensor. `stated` is the station that the file names, if any."""
        # A file's name need not be Unicode, and a topic must be.
        written = (stated or path.name.partition(".")[0]).encode(errors="replace").decode()
        station = _DATE.sub("", written).strip(" _-.")[:_LONGEST_NAME] or path.parent.name
        if (key := (station, sensor[:_LONGEST_NAME])) not in self._ids:
            query = "INSERT INTO series VALUES (NULL, ?, ?, ?, NULL)"
            row = (station, bool(stated), key[1])
            id = self._ids[key] = self._database.execute(query, row).lastrowid or 0
            self._series[id] = _Series(*row, None)
            self._unsettled.append(id)
        return self._ids[key]

    def settle(self) -> list[str]:
        """Name the new series. Gives the names that had to take a station's."""
        if not self._unsettled:
            return []
        alike: dict[str, list[int]] = {}
        for id, own in self._series.items():
            alike.setdefault(plain(own.sensor), []).append(id)
        shared: set[int] = set()
        for id in () if self._by_device else self._unsettled:
            shared |= self._clashing(id, alike[plain(self._series[id].sensor)])
        for id in self._unsettled:
            own = self._series[id]
            own.name = f"{own.station}_{own.sensor}" if id in shared else own.sensor
            self._database.execute("UPDATE series SET name = ? WHERE id = ?", (own.name, id))
            self._list(id)
        settled, self._unsettled = self._unsettled, []
        return [self._series[id].name or "" for id in settled if id in shared]

    def topic(self, series: int) -> str:
        """Where a settled series is published."""
        own = self._series[series]
        return self._pattern.fill(own.sensor if self._by_device else own.name or "", own.station)

    def _list(self, id: int) -> None:
        own = self._series[id]
        name = f"{own.station}_{own.sensor}" if self._by_device else own.name
        self.by_flag.setdefault(name or "", []).append(id)

    def _clashing(self, id: int, alike: list[int]) -> set[int]:
        """This series and others, if files state them to be other stations' or they differ."""
        others = set(alike) - {id}
        if not others:
            return set()
        if self._series[id].is_stated and any(self._series[other].is_stated for other in others):
            return {id}
        own = (
            "SELECT time, value FROM outbox WHERE stage = 0 AND series = ? ORDER BY time {} LIMIT ?"
        )
        beside = "SELECT series, value FROM outbox WHERE stage IN (0, 1, 2) AND time = ?"
        votes: Counter[int] = Counter()
        for order in ("ASC", "DESC"):
            ends = self._database.execute(own.format(order), (id, _COMPARED)).fetchall()
            for time, value in ends:
                rows = self._database.execute(beside, (time,))
                if found := next((row for row in rows if row[0] in others), None):
                    votes[found[0]] += 1 if found[1] != value else -1
        differing = {other for other, count in votes.items() if count > 0}
        return differing | {id} if differing else set()
