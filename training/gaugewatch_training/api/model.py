"""The Python API: fit, save, load, and detect on a DataFrame."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path

import pandas as pd
from msgspec import structs

from gaugewatch_edge.bundle.loading import Bundle, load_bundle
from gaugewatch_edge.flags_csv import COLUMNS
from gaugewatch_edge.settings import convert_settings, read_settings
from gaugewatch_edge.stream.pipeline import run_record
from gaugewatch_export.writing import write_bundle
from gaugewatch_training.tables.labels import frame_labels, read_labels
from gaugewatch_training.tables.options import ReadOptions
from gaugewatch_training.tables.reader import read_frame
from gaugewatch_training.tables.site.config import DEFAULT_METHOD, SiteConfig


class Model:
    """A trained detector. Get one from `fit` or `load`."""

    def __init__(self, bundle: Bundle) -> None:
        self._bundle = bundle

    @property
    def sensors(self) -> tuple[str, ...]:
        """The sensors that it judges."""
        return self._bundle.spec.sensors

    def save(self, folder: str | PathLike[str]) -> None:
        """Write the bundle that a gateway runs."""
        write_bundle(self._bundle, Path(folder))

    def detect(self, data: pd.DataFrame, *, allow_absent: bool = False) -> pd.DataFrame:
        """Judge every reading as a gateway would. The result has the columns of flags.csv."""
        options = ReadOptions(zone=self._bundle.spec.provenance.zone, wanted=self.sensors)
        table = read_frame(data, options).select(self.sensors, allow_absent)
        rows = [
            (*structs.astuple(verdict)[:6], int(verdict.flag), ";".join(verdict.reasons))
            for results in run_record(self._bundle, table.readings())
            for verdict in results.verdicts
        ]
        flags = pd.DataFrame(rows, columns=list(COLUMNS))
        flags["time"] = pd.to_datetime(flags["time"], unit="us", utc=True)
        return flags.astype(dict.fromkeys(("value", "expected", "score", "threshold"), float))


def fit(
    data: pd.DataFrame,
    *,
    config: str | PathLike[str] | Mapping[str, object] | None = None,
    method: str = DEFAULT_METHOD,
    seed: int = 0,
    device: str = "auto",
    labels: str | PathLike[str] | pd.DataFrame | None = None,
) -> Model:
    """Train on a wide or long table. `config` is a site.yaml file, or its contents as a mapping.

    `labels` is a labels.csv file, or a data frame with its columns.
    """
    # Imported here so that loading and detecting do not wait for torch.
    from gaugewatch_training.model.bundling import make_bundle
    from gaugewatch_training.model.training import train

    if config is None or isinstance(config, Mapping):
        site = convert_settings(config or {}, SiteConfig, "config")
    else:
        site = read_settings(Path(config), SiteConfig)
    table = read_frame(data, site.read_options())
    known = None
    if isinstance(labels, pd.DataFrame):
        known = frame_labels(labels, site.read_options())
    elif labels is not None:
        known = read_labels(Path(labels), site.read_options())
    return Model(make_bundle(train(table, site, method, seed, device, labels=known)))


def load(folder: str | PathLike[str]) -> Model:
    """Open a bundle."""
    return Model(load_bundle(Path(folder)))
