"""The arguments that several commands share, and reading the data that they name."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import msgspec
import typer

from gaugewatch_edge.bundle.loading import Bundle, load_bundle
from gaugewatch_edge.bundle.renaming import renamed
from gaugewatch_edge.errors import GaugewatchError
from gaugewatch_edge.mqtt.config import BrokerConfig
from gaugewatch_edge.settings import read_settings
from gaugewatch_training.publishing.assessing import Corrected
from gaugewatch_training.publishing.correction.fieldwork import read_fieldwork
from gaugewatch_training.tables.reader import read_files
from gaugewatch_training.tables.site.config import SiteConfig
from gaugewatch_training.tables.site.overlay import overlay
from gaugewatch_training.tables.table import Table

from .terminal import note

BundleFolder = Annotated[Path, typer.Argument(metavar="BUNDLE", help="A bundle's folder.")]
DataFiles = Annotated[list[Path], typer.Argument(metavar="DATA...", help="Tables of readings.")]
SiteFile = Annotated[Path | None, typer.Option("--config", help="site.yaml.")]
Zone = Annotated[
    str | None,
    typer.Option(help="The times' zone, such as Australia/Brisbane. It wins over a header's."),
]
DateOrder = Annotated[
    str | None,
    typer.Option(help="day-first, month-first or year-first, where the dates cannot tell."),
]
AllowAbsent = Annotated[
    bool, typer.Option("--allow-absent", help="Treat sensors with no column as silent.")
]
Hindsight = Annotated[
    bool, typer.Option("--hindsight", help="Also look ahead, which a gateway cannot.")
]
Calibrations = Annotated[
    Path | None,
    typer.Option(
        help="Corrections: sensor, start, end, and a gap, an offset, or before and after."
    ),
]
Visits = Annotated[
    Path | None, typer.Option(help="The visit log: time, end, and what the technician read.")
]
Host = Annotated[str | None, typer.Option(help="The broker's host. [default: 127.0.0.1]")]
Port = Annotated[int | None, typer.Option(min=1, max=65_535, help="Its port. [default: 1883]")]
BrokerFile = Annotated[
    Path | None,
    typer.Option("--broker", help="A YAML file with a broker section, for logins and TLS."),
]
Seed = Annotated[int, typer.Option(min=0, help="The same seed gives the same result.")]
Device = Annotated[str, typer.Option(help="auto, cpu, cuda or mps.")]


class _WithBroker(msgspec.Struct):
    broker: BrokerConfig


def load_broker(path: Path | None, host: str | None, port: int | None) -> BrokerConfig:
    """A file's `broker` section, with the command line's options laid over it."""
    broker = (
        BrokerConfig()
        if path is None
        else read_settings(path, _WithBroker).broker.relative_to(path.parent)
    )
    return msgspec.structs.replace(broker, host=host or broker.host, port=port or broker.port)


def load_site(
    path: Path | None, zone: str | None, date_order: str | None, bundle: Bundle | None = None
) -> SiteConfig:
    """site.yaml, with the command line's options laid over it.

    The zone defaults to the bundle's.
    """
    site = SiteConfig() if path is None else read_settings(path, SiteConfig)
    return site.overridden(zone, date_order, bundle.spec.provenance.zone if bundle else None)


def load_judging(
    folder: Path, config: Path | None, zone: str | None, date_order: str | None
) -> tuple[Bundle, SiteConfig]:
    """A bundle with site.yaml's rules laid over it, and the settings to read a record with."""
    bundle = load_bundle(folder)
    site = load_site(config, zone, date_order, bundle)
    return with_site_rules(bundle, site), site


def with_site_rules(bundle: Bundle, site: SiteConfig) -> Bundle:
    """Lay site.yaml's names and rules over a bundle's, and tell the user what differs."""
    bundle, notes = overlay(renamed(bundle, site.renamed), site)
    for text in notes:
        note(text)
    return bundle


def load_table(
    paths: Sequence[Path],
    site: SiteConfig,
    sensors: Sequence[str] | None = None,
    allow_absent: bool = False,
) -> Table:
    """Read the files, keep `sensors` if given, and tell the user what was left out."""
    table = read_files(paths, site.read_options(sensors or ()))
    return _selected(table, site, sensors, allow_absent)


def load_corrected(
    whole: Table,
    bundle: Bundle,
    site: SiteConfig,
    allow_absent: bool,
    calibrations: Path | None,
    visits: Path | None,
) -> Corrected:
    """A table's readings of the bundle's sensors, with the fieldwork's corrections."""
    sensors = bundle.spec.sensors
    table = _selected(whole, site, sensors, allow_absent)
    fieldwork = read_fieldwork(whole.spelt_as(sensors), site.read_options(), calibrations, visits)
    for text in fieldwork.notes:
        note(text)
    return Corrected.of(table, bundle.spec, site, fieldwork.only(sensors))


def _selected(
    table: Table, site: SiteConfig, sensors: Sequence[str] | None, allow_absent: bool
) -> Table:
    if sensors is not None:
        if not allow_absent and (ignored := [name for name in sensors if site.ignores(name)]):
            raise GaugewatchError(
                f"site.yaml ignores {', '.join(ignored)}, which the bundle has. Train again "
                "without it, or pass --allow-absent to judge the other sensors"
            )
        table = table.select(sensors, allow_absent)
    for text in table.notes:
        note(text)
    return table
