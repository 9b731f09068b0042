"""Know which gateways judge these files' readings, and whether they are there to get them."""

import time

from .state import FollowState

_FORGOTTEN_SECONDS = 30 * 86_400
_RENEWED_SECONDS = 3600


class Gateways:
    """A gateway is known once it has flagged a reading of ours. Until then, any may be the one."""

    def __init__(self, state: FollowState) -> None:
        self._database = state.database
        self._known: dict[str, float] = dict(self._database.execute("SELECT * FROM gateways"))
        self._online: set[str] = set()

    @property
    def any_online(self) -> bool:
        """Whether one that may be judging the readings is connected."""
        return bool(self._online & self._known.keys() if self._known else self._online)

    def absent(self) -> list[str]:
        """The known ones that are not connected. One that stays away for a month is forgotten."""
        away = sorted(self._known.keys() - self._online)
        for site in away:
            if time.time() - self._known[site] > _FORGOTTEN_SECONDS:
                self.forget(site)
        return away

    def hear_status(self, site: str, is_online: bool) -> bool:
        """Gives whether a gateway has come back, which may have missed some readings."""
        is_back = is_online and site not in self._online
        (self._online.add if is_online else self._online.discard)(site)
        if is_online and site in self._known:
            self.hear_flag(site)
        return is_back and (site in self._known or not self._known)

    def hear_flag(self, site: str) -> None:
        """Note that a gateway has judged one of the readings."""
        if time.time() - self._known.get(site, 0) > _RENEWED_SECONDS:
            self._known[site] = time.time()
            query = "INSERT OR REPLACE INTO gateways VALUES (?, ?)"
            self._database.execute(query, (site, self._known[site]))

    def forget(self, site: str) -> None:
        """No longer keep readings for a gateway."""
        self._online.discard(site)
        if self._known.pop(site, None):
            self._database.execute("DELETE FROM gateways WHERE site = ?", (site,))

    def lose_touch(self) -> None:
        """With the connection gone, nothing is known of who is online."""
        self._online.clear()
