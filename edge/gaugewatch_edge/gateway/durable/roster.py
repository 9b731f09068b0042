"""The sensors that an operator has retired or renamed."""

from msgspec import Struct


class Roster(Struct):
    """The sensors that operators have retired or renamed, which outlasts a change of bundle.

    Retired sensors go by their present names.
    """

    retired: set[str] = set()
    renamed: dict[str, str] = {}  # each former name, and the present one

    @property
    def names(self) -> tuple[str, ...]:
        """Every name in it, former or present."""
        return (*self.renamed, *self.renamed.values(), *sorted(self.retired))

    def name_of(self, sensor: str) -> str:
        """The name that a sensor has now."""
        return self.renamed.get(sensor, sensor)

    def rename(self, old: str, new: str) -> None:
        """Let `new` stand for `old`, and for all that `old` has stood for."""
        names = {former: new if now == old else now for former, now in self.renamed.items()}
        self.renamed = {
            former: now for former, now in (names | {old: new}).items() if former != new
        }
        self.retired.discard(new)
