"""Fit a method's forecaster to a table."""

import hashlib
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import torch
from msgspec import structs

from gaugewatch_edge import __version__
from gaugewatch_edge.bundle.spec import Provenance
from gaugewatch_edge.errors import GaugewatchError
from gaugewatch_edge.stream.alerting.wording import check_sensor_name
from gaugewatch_edge.stream.grid import Grid
from gaugewatch_edge.times import format_time, parse_duration
from gaugewatch_training.tables.labels import Labels
from gaugewatch_training.tables.site.config import DEFAULT_METHOD, ModelConfig, SiteConfig
from gaugewatch_training.tables.size.limits import check_sensors
from gaugewatch_training.tables.table import Table

from .fitting.checkpoint import Checkpoint, ModelDescription, Sensor
from .fitting.devices import choose_device, run_on, threads_for
from .fitting.history_errors import measure_errors
from .fitting.training_loop import Progress, Schedule, spread, train_network
from .footprint import check_footprint
from .method import Method
from .methods import find_method
from .preparation.exclusion import leave_out
from .preparation.history import History, columns, infer_grid, place_on_grid, row_blocks, spacings
from .preparation.identity import identify
from .preparation.labelled import LabelledHistory, keep_labelled
from .preparation.samples import empty_rows, make_samples, validation_rows
from .preparation.screening import doubtful_readings

# A sensor with fewer usable readings than this has nothing to learn from.
MIN_READINGS = 30
_MIN_VALIDATION = 15
_EXPORT_WINDOWS = 64


@dataclass(frozen=True)
class TrainingPlan:
    """All that fitting needs of a table, which can then be let go."""

    source: str
    description: ModelDescription
    history: History
    model: ModelConfig
    labelled: LabelledHistory | None = None


def train(
    table: Table,
    site: SiteConfig,
    method_name: str = DEFAULT_METHOD,
    seed: int = 0,
    device: str = "auto",
    progress: Progress | None = None,
    labels: Labels | None = None,
) -> Checkpoint:
    """The same table, settings and seed give the same checkpoint on one machine's CPU."""
    return fit_plan(make_plan(table, site, method_name, seed, labels), device, progress)


def make_plan(
    table: Table, site: SiteConfig, method_name: str, seed: int, labels: Labels | None
) -> TrainingPlan:
    """Check a table, and lay it out on a grid of ticks. The plan no longer needs the table."""
    method = find_method(method_name)
    if not 0 <= seed < 2**63:
        raise GaugewatchError(f"the seed must be zero or more and below 2^63, found {seed}")
    rows, sensors = table.values.shape
    check_sensors(table.source, sensors, rows)
    for name in table.sensors:
        check_sensor_name(name)
    window, needed = _window(site, method)
    if rows < needed:
        raise _too_little(table, rows, needed, window)
    check_footprint(table.source, method, rows, sensors, held=table.values.nbytes)
    description, history = _lay_out(leave_out(table, site, labels), site, method, seed)
    if labels is None or not method.learns_from_labels:
        return TrainingPlan(table.source, description, history, site.model)
    labelled = keep_labelled(
        leave_out(table, site, None),
        labels,
        Grid(description.interval, description.phase),
        {sensor.name: sensor.rules for sensor in description.sensors},
    )
    return TrainingPlan(table.source, description, history, site.model, labelled)


def fit_plan(plan: TrainingPlan, device: str, progress: Progress | None) -> Checkpoint:
    """Train the method's network on a plan's history."""
    description, history, seed = plan.description, plan.history, plan.description.provenance.seed
    method = find_method(description.method)
    choose_device(device)  # a wrong name is refused before any work, whatever the method
    scaling = [sensor.scaling for sensor in description.sensors]
    gap_rows = int(empty_rows(history.ticks, scaling, description.window).sum())
    check_footprint(
        plan.source, method, *history.values.shape, held=history.values.nbytes, gap_rows=gap_rows
    )
    doubtful = doubtful_readings(history) if method.screens_history else None
    samples = make_samples(
        history if doubtful is None else history.without(doubtful), scaling, description.window
    )
    if min(len(samples.training), len(samples.validation)) < _MIN_VALIDATION:
        raise GaugewatchError(
            f"{plan.source}: too little data: only {len(samples.validation)} validation windows "
            "have readings close together; check `interval` in site.yaml, or give a longer record"
        )
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(seed)
        network = method.untrained(description)
    by_increment = torch.tensor(
        [sensor.scaling.basis == "increment" for sensor in description.sensors]
    )
    learnt_from = samples.known & np.isin(np.arange(len(samples.known)), samples.training)[:, None]
    batch = plan.model.batch or int(np.clip(2048 // len(description.sensors), 8, 128))
    steps = plan.model.steps or method.steps
    schedule = Schedule(description.window, steps, batch, method.learning_rate, method.loss, seed)
    with threads_for(sum(weights.numel() for weights in network.parameters())):
        network.prime(torch.from_numpy(samples.series), torch.from_numpy(learnt_from), by_increment)
        learn = partial(train_network, network, samples, schedule, progress)
        taken = run_on(device, learn) if method.steps else 0

    rows = spread(samples.validation, _EXPORT_WINDOWS)
    windows = np.stack([samples.window(row, description.window) for row in rows])
    description = structs.replace(
        description, provenance=structs.replace(description.provenance, steps=taken)
    )
    checkpoint = Checkpoint(description, network, history, windows, labelled=plan.labelled)
    if method.load_judge is None:
        return checkpoint
    assert doubtful is not None, "a judge's yardsticks need a screened history"
    errors = measure_errors(network, scaling, description.window, samples, doubtful)
    return replace(checkpoint, judge=method.load_judge(), history_errors=errors)


def _window(site: SiteConfig, method: Method) -> tuple[int, int]:
    """Its length, and the fewest ticks that can train it."""
    window = max(site.model.window or method.window, 1 + method.network.scores_itself)
    return window, 5 * (window + 1 + _MIN_VALIDATION)


def _lay_out(
    table: Table, site: SiteConfig, method: Method, seed: int
) -> tuple[ModelDescription, History]:
    """Settle the grid, the sensors and their scaling."""
    window, needed = _window(site, method)
    settings = site.resolve(table.sensors)
    if method.identifies_sensors:
        settings = identify(table, settings)
    spacing = spacings(table)
    if np.isnan(spacing).all():
        raise _too_little(table, len(table.times), needed, window)
    grid = infer_grid(table, None if site.interval is None else parse_duration(site.interval))
    history = place_on_grid(table, grid, [entry.rules() for entry in settings.values()])
    if len(history.ticks) < needed:
        raise _too_little(table, len(history.ticks), needed, window)

    learnt_from = ~validation_rows(len(history.ticks), window)
    counts = (~np.isnan(history.values)).sum(axis=0, where=learnt_from[:, None])
    kept = np.flatnonzero(counts >= MIN_READINGS)
    if len(kept) == 0:
        raise GaugewatchError(
            f"{table.source}: too little data: no sensor has {MIN_READINGS} readings that pass its "
            "rules; check min and max in site.yaml"
        )
    periods = np.maximum(np.rint(spacing / grid.interval), 1)
    sensors = []
    if len(kept) < len(table.sensors):
        history = replace(history, values=history.values.take(kept, axis=1))
    for place, column in zip(kept, columns(history.values), strict=True):
        name, rows = table.sensors[place], learnt_from & ~np.isnan(column)
        period = min(int(periods[place]), 100_000)
        values = column[rows]
        log = site.model.log and not method.screens_history and bool(values.min() > 0)
        scaling = method.scaling(history.ticks[rows], np.log(values) if log else values, period)
        scaling = structs.replace(scaling, log=log)
        entry = settings[name]
        unit = entry.unit or table.units.get(name, "")
        quantity = entry.quantity or "unknown"
        sensors.append(
            Sensor(name, unit, entry.rules(), scaling, entry.candidates, quantity, entry.station)
        )
    description = ModelDescription(
        method.name,
        tuple(sensors),
        grid.interval,
        grid.phase,
        window,
        site.model.width or method.width,
        site.model.top_k,
        site.thresholds,
        site.priorities,
        _provenance(table, history, site, seed),
    )
    return description, history


def _provenance(table: Table, history: History, site: SiteConfig, seed: int) -> Provenance:
    digest = hashlib.sha256(history.ticks.tobytes())
    for block in row_blocks(*history.values.shape):
        digest.update(np.nan_to_num(history.values[block], nan=np.inf).tobytes())
    return Provenance(
        gaugewatch=__version__,
        torch=str(torch.__version__),
        seed=seed,
        steps=0,
        sources=tuple(Path(source).name for source in table.sources),
        zone=site.zone,
        data_sha256=digest.hexdigest(),
        first=format_time(int(table.times[0])),
        last=format_time(int(table.times[-1])),
        ticks=len(history.ticks),
        skill={},
        ljung_box={},
    )


def _too_little(table: Table, ticks: int, needed: int, window: int) -> GaugewatchError:
    return GaugewatchError(
        f"{table.source}: too little data: {ticks} ticks, where a window of {window} needs "
        f"{needed}; give a longer record, or lower model.window in site.yaml"
    )
