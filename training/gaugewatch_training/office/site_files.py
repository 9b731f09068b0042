"""The files that the office keeps for one site: its settings, fieldwork, labels and bundles."""

import re
import shutil
import threading
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import msgspec
import numpy as np
from msgspec import Struct

from gaugewatch_edge.bundle.loading import SPEC_FILE, Bundle, load_bundle
from gaugewatch_edge.errors import GaugewatchError
from gaugewatch_edge.files import replacing
from gaugewatch_edge.settings import convert_settings, read_settings
from gaugewatch_edge.stream.difference import Difference
from gaugewatch_edge.times import format_time
from gaugewatch_export.writing import write_bundle
from gaugewatch_training.publishing.correction.calibrations import read_calibrations
from gaugewatch_training.publishing.correction.visits import Visit, read_visits
from gaugewatch_training.tables.site.config import SiteConfig
from gaugewatch_training.tables.table import Table

from .database.actions import now
from .database.sites import SiteState

SETTINGS, VISITS, CALIBRATIONS = SUPPLIED = ("site.yaml", "visits.csv", "calibrations.csv")
LABELS = "labels.csv"

_SUPPLYING = threading.Lock()  # one at a time, so that each is checked and none is lost


class Comparison(Struct, frozen=True):
    """How a bundle's verdicts on the site's recent readings differ from those before."""

    against: str | None  # a bundle, or else the verdicts that the gateway gave
    whole: Difference
    by_sensor: dict[str, Difference]
    left_out: tuple[str, ...]  # the site's sensors that the bundle lacks


class KeptBundle(Struct, frozen=True):
    """How a bundle came to the office."""

    id: str
    time: int
    author: str
    first: str  # of the readings that it learnt from
    last: str
    trained_here: bool = True  # or else it was uploaded
    comparison: Comparison | None = None  # where the site had readings


class SiteFiles:
    """They are in the formats of the workstation's commands, which can read them there."""

    def __init__(self, folder: Path, state: SiteState) -> None:
        self.folder, self._state = folder, state
        self.labels = folder / LABELS
        self.running = state.bundle  # the id of the gateway's bundle

    def existing(self, name: str) -> Path | None:
        """One of the site's files, if it has that."""
        return self.folder / name if (self.folder / name).is_file() else None

    def settings(self, ignoring: Sequence[str] = ()) -> SiteConfig:
        """site.yaml, with the gateway's renames. The zone defaults to that of the site's alerts."""
        path = self.existing(SETTINGS)
        site = read_settings(path, SiteConfig) if path else SiteConfig()
        present = self._state.renamed
        stated = {old: present.get(new, new) for old, new in site.renamed.items()}
        renamed = {old: new for old, new in (stated | present).items() if old != new}
        zone = site.zone or self._state.zone
        changes = {"renamed": renamed, "ignore": (*site.ignore, *ignoring), "zone": zone}
        return convert_settings(msgspec.to_builtins(site) | changes, SiteConfig, SETTINGS)

    def visits(self, sensors: Sequence[str]) -> Sequence[Visit]:
        """Those in the visit log."""
        path = self.existing(VISITS)
        if not (path and sensors):
            return ()
        return read_visits(path, _no_readings(sensors), self.settings().read_options()).visits

    def supply(self, name: str, content: bytes, sensors: Sequence[str]) -> None:
        """Take a new copy of one of `SUPPLIED`, if it can be read. The old one is kept too."""
        with _SUPPLYING, replacing(self.folder / name) as draft:
            draft.write_bytes(content)
            try:
                self._check(name, draft, sensors)
            except GaugewatchError as error:
                raise GaugewatchError(str(error).replace(str(draft), name)) from None
            if old := self.existing(name):
                stamp = re.sub("[-:]", "", format_time(now()))
                with replacing(self.folder / "earlier" / f"{stamp}-{name}") as copy:
                    shutil.copyfile(old, copy)

    def kept(self) -> list[KeptBundle]:
        """The bundles that the office has trained or been sent, the latest first."""
        found = []
        for path in (self.folder / "bundles").glob("*.json"):
            with suppress(OSError, msgspec.DecodeError):
                found.append(msgspec.json.decode(path.read_bytes(), type=KeptBundle))
        return sorted(found, key=lambda bundle: -bundle.time)

    def keep(self, bundle: Bundle, about: KeptBundle) -> None:
        """Add a bundle to those."""
        write_bundle(bundle, self.folder / "bundles" / bundle.id)
        with replacing(self.folder / "bundles" / f"{bundle.id}.json") as draft:
            draft.write_bytes(msgspec.json.encode(about))

    def kept_bundle(self, name: str) -> Bundle:
        """One of those, by its id."""
        if name not in (about.id for about in self.kept()):
            raise GaugewatchError(f"the office has no bundle {name[:20]!r} for this site")
        return load_bundle(self.folder / "bundles" / name)

    def has_bundle(self) -> bool:
        """Whether there is one to review and publish with."""
        return bool(self.existing(f"bundle/{SPEC_FILE}") or self.kept())

    def bundle(self) -> Bundle | None:
        """The one that the gateway runs, if it is here; else the latest kept, or `bundle/`."""
        kept = [about.id for about in self.kept()]
        if self.running and self.running in kept:
            return self.kept_bundle(self.running)
        given = load_bundle(self.folder / "bundle") if (self.folder / "bundle").is_dir() else None
        if kept and not (given and given.id == self.running):
            return self.kept_bundle(kept[0])
        return given

    def _check(self, name: str, path: Path, sensors: Sequence[str]) -> None:
        if name == SETTINGS:
            read_settings(path, SiteConfig)
        elif not sensors:
            raise GaugewatchError(f"{name}: the office has none of this site's readings yet")
        else:
            read = read_visits if name == VISITS else read_calibrations
            read(path, _no_readings(sensors), self.settings().read_options())


def _no_readings(sensors: Sequence[str]) -> Table:
    """The lists of fieldwork look up their sensors' names in a table."""
    blank = np.full((1, len(sensors)), np.nan)
    return Table(np.zeros(1, np.int64), tuple(sensors), blank, ("the site",), zoned=True)
