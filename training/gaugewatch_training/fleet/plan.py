"""fleet.yaml, and the job that it gives for each site."""

import glob
import hashlib
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import msgspec

from gaugewatch_edge import __version__
from gaugewatch_edge.errors import GaugewatchError
from gaugewatch_edge.mqtt.config import BrokerConfig
from gaugewatch_edge.settings import Settings, read_settings
from gaugewatch_training.office.config import load_config
from gaugewatch_training.office.extra import check_office_extra
from gaugewatch_training.tables.site.config import DEFAULT_METHOD, SiteConfig
from gaugewatch_training.tables.site.publishing import PublishConfig

SiteName = Annotated[str, msgspec.Meta(pattern=r"^\w[\w .-]*$")]


class FleetSite(Settings, frozen=True):
    """One site. `data` may hold patterns such as `herbert/*.dat`.

    `office` names an office.yaml. That office's record is then added to `data`, and its labels and
    site.yaml serve where none are named here.
    """

    data: tuple[str, ...] | str | None = None
    config: str | None = None
    method: str = DEFAULT_METHOD
    seed: int = 0
    labels: str | None = None
    office: str | None = None

    def __post_init__(self) -> None:
        if self.data is None and not self.office:
            raise ValueError("give `data`, `office` or both")


class FleetConfig(Settings, frozen=True):
    """The whole file. `broker` is for `deploy` and `watch`."""

    sites: Annotated[dict[SiteName, FleetSite], msgspec.Meta(min_length=1)]
    out: str = "bundles"
    broker: BrokerConfig | None = None


@dataclass(frozen=True)
class Job:
    """One site's training, with its inputs found."""

    paths: list[Path]
    site: SiteConfig
    method: str
    seed: int
    labels: Path | None
    fingerprint: str  # changes with the data, the labels, the settings or gaugewatch's version


def plan_job(name: str, entry: FleetSite, folder: Path, scratch: Path) -> Job:
    """Paths are taken from `folder`. What comes from an office is written in `scratch`."""
    paths = []
    for pattern in [entry.data] if isinstance(entry.data, str) else entry.data or ():
        found = sorted(glob.glob(pattern, root_dir=folder, recursive=True))  # noqa: PTH207
        if not found:
            raise GaugewatchError(f"no file matches {folder / pattern}")
        paths += [folder / match for match in found]
    site = read_settings(folder / entry.config, SiteConfig) if entry.config else SiteConfig()
    labels = folder / entry.labels if entry.labels else None
    if entry.office:
        record, its_labels, its_site = _from_office(folder / entry.office, name, scratch)
        paths, labels = [*paths, record], labels or its_labels
        site = site if entry.config else its_site
    if not paths:
        raise GaugewatchError("`data` is empty")
    if labels and not labels.is_file():
        raise GaugewatchError(f"{labels}: there is no such file of labels")
    site = msgspec.structs.replace(site, publish=PublishConfig())  # it has no part in training
    digest = hashlib.sha256(msgspec.json.encode((__version__, site, entry.method, entry.seed)))
    for path in filter(None, (*paths, labels)):
        with path.open("rb") as file:
            digest.update(path.name.encode() + hashlib.file_digest(file, "sha256").digest())
    return Job(paths, site, entry.method, entry.seed, labels, digest.hexdigest())


def _from_office(config: Path, name: str, scratch: Path) -> tuple[Path, Path | None, SiteConfig]:
    """A site's record, labels and settings."""
    check_office_extra()
    from gaugewatch_training.office.database.readings import stored_verdicts
    from gaugewatch_training.office.database.sites import retired_sensors
    from gaugewatch_training.office.pulling import stored_site, write_record
    from gaugewatch_training.office.site_files import LABELS

    record = scratch / "office.csv"
    with stored_site(load_config(config), name) as (connection, state, files):
        if not write_record(stored_verdicts(connection, state.id), record):
            raise GaugewatchError("the office has none of its readings")
        return record, files.existing(LABELS), files.settings(retired_sensors(connection, state.id))
