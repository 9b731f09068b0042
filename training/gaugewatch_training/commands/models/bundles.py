"""`train`, `export` and `inspect`: the commands that make and show bundles."""

import statistics
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import numpy as np
import typer

from gaugewatch_edge.bundle.loading import Bundle, load_bundle
from gaugewatch_edge.bundle.renaming import renamed
from gaugewatch_edge.bundle.spec import BundleSpec, Rules
from gaugewatch_edge.files import protect
from gaugewatch_edge.stream.difference import compare_bundles
from gaugewatch_edge.text import counted
from gaugewatch_edge.times import DAY, format_duration, format_time
from gaugewatch_export.writing import check_destination, write_bundle
from gaugewatch_training.fleet.training import existing_bundle
from gaugewatch_training.tables.labels import read_labels
from gaugewatch_training.tables.site.config import DEFAULT_METHOD
from gaugewatch_training.tables.size.limits import check_sensors
from gaugewatch_training.tables.table import Table

from .. import inputs
from ..terminal import note, progress_bar, say, show_table

if TYPE_CHECKING:  # it needs torch
    from gaugewatch_training.model.method import Adjustment

BundleOut = Annotated[Path, typer.Option(help="The folder to write the bundle to.")]

_STOPPED = 3 * DAY


def train(
    data: inputs.DataFiles,
    out: BundleOut,
    config: inputs.SiteFile = None,
    method: Annotated[
        str,
        typer.Option(
            help="gdn-judge, field, gdn, gdn+, gdn++, naive, ar, deepant or [lstm-]autoencoder."
        ),
    ] = DEFAULT_METHOD,
    seed: inputs.Seed = 0,
    device: inputs.Device = "auto",
    checkpoint: Annotated[
        Path | None, typer.Option(help="Where to save the checkpoint. [default: OUT.checkpoint]")
    ] = None,
    labels: Annotated[
        Path | None,
        typer.Option(help="Faults to leave out and to catch, and flags that were rejected."),
    ] = None,
    zone: inputs.Zone = None,
    date_order: inputs.DateOrder = None,
) -> None:
    """Learn from a record of readings and write a bundle for the gateway."""
    check_destination(out)
    checkpoint = checkpoint or Path(f"{out if out.name else out.resolve()}.checkpoint")
    protect(checkpoint, [*data, config, labels])
    site = inputs.load_site(config, zone, date_order)
    table = inputs.load_table(data, site)
    check_sensors(table.source, len(table.sensors), len(table.times))  # before torch is loaded
    known_faults = None if labels is None else read_labels(labels, site.read_options())

    from gaugewatch_training.model import bundling, training
    from gaugewatch_training.model.checkpoint_file import save_checkpoint

    plan = training.make_plan(table, site, method, seed, known_faults)
    for text in _stopped(table):
        note(text)
    old, names = existing_bundle(out), table.sensors
    recent = table.recent_readings() if old else []
    del table  # the plan has its own copy, and training needs the room
    with progress_bar("Training") as progress:
        fitted = training.fit_plan(plan, device, progress)
        save_checkpoint(fitted, checkpoint)
        made = bundling.calibrate(fitted)
    bundle, adjustments = made.bundle, made.adjustments
    if old and old.id != bundle.id:
        difference, _ = compare_bundles(renamed(old, site.renamed), bundle, recent)
        say(f"In place of bundle {old.id}: {difference}")
    write_bundle(bundle, out)
    if dropped := [name for name in names if name not in bundle.spec.sensors]:
        note(f"left out, with under {training.MIN_READINGS} usable readings: {', '.join(dropped)}")
    _summarise(bundle)
    _show_adjustments(adjustments)
    if labels and not bundle.spec.judge:
        note(f"{method} only leaves labelled faults out; {DEFAULT_METHOD} also learns from labels")
    elif labels and not adjustments:
        note(f"{labels}: has no fault or rejected flag that a threshold could learn from")
    say(f"Wrote the bundle {out} and the checkpoint {checkpoint}")


def export(
    checkpoint: Annotated[Path, typer.Argument(metavar="CHECKPOINT", help="Saved by `train`.")],
    out: BundleOut,
    tau: Annotated[
        float | None, typer.Option(help="The thresholds' percentile, such as 99.")
    ] = None,
    false_alerts: Annotated[
        float | None, typer.Option(help="The false alerts per sensor-month to aim for.")
    ] = None,
) -> None:
    """Make a bundle again from a checkpoint, without training."""
    from gaugewatch_training.model.bundling import calibrate
    from gaugewatch_training.model.checkpoint_file import load_checkpoint

    check_destination(out)
    fitted = load_checkpoint(checkpoint)
    made = calibrate(fitted, tau, false_alerts)
    write_bundle(made.bundle, out)
    if fitted.migrated:
        note(
            f"{checkpoint}: is from an earlier release. The bundle has its forecaster, history, "
            "settings and labels, with the new judge, so its verdicts differ. Upgrade the gateway "
            "before you deploy it"
        )
    _summarise(made.bundle)
    _show_adjustments(made.adjustments)
    say(f"Wrote the bundle {out}")


def inspect(bundle: inputs.BundleFolder) -> None:
    """Check a bundle, and show its sensors, neighbours and thresholds."""
    loaded = load_bundle(bundle)
    spec = loaded.spec
    _summarise(loaded)
    say()
    rows = (
        (
            name,
            *_identity(spec, name),
            spec.units[name] or None,
            _limits(spec.rules[name]),
            spec.provenance.skill.get(name),
            f"{spec.thresholds[name]:.3g}",
            ", ".join(spec.graph[name]) or None,
        )
        for name in spec.sensors
    )
    known = ("quantity", "station") if spec.judge else ()
    show_table(("sensor", *known, "unit", "limits", "error ratio", "threshold", "neighbours"), rows)


def _stopped(table: Table) -> Iterator[str]:
    """A note on each sensor that seems to have been removed, which a gateway would wait for."""
    lasts = table.times[len(table.times) - 1 - np.isnan(table.values)[::-1].argmin(axis=0)]
    for name, last in zip(table.sensors, lasts.tolist(), strict=True):
        if table.times[-1] - last > _STOPPED:
            yield (
                f"{name} has no readings after {format_time(last)}. If it was removed, list it "
                "under `ignore` in site.yaml; if it has a new name, under `renamed`"
            )


def _summarise(bundle: Bundle) -> None:
    spec, origin = bundle.spec, bundle.spec.provenance
    say(
        f"Bundle {bundle.id}: method {spec.method}, {counted(len(spec.sensors), 'sensor')}, "
        f"a tick every {format_duration(spec.interval_seconds)}, window {spec.window}",
        "bold",
    )
    say(
        f"Trained on {origin.ticks:,} ticks, {origin.first} to {origin.last}, "
        f"in {origin.steps} steps"
    )
    if ratios := [ratio for ratio in origin.skill.values() if ratio is not None]:
        say(
            f"Validation error is {statistics.median(ratios):.2f} of that of repeating the last "
            f"value (median sensor; best {min(ratios):.2f}, worst {max(ratios):.2f})"
        )


def _show_adjustments(adjustments: "Sequence[Adjustment]") -> None:
    if adjustments:
        show_table(
            ("sensor", "labelled faults", "rejected flags", "threshold", "learned from labels"),
            ((a.sensor, a.faults, a.rejected, a.before, a.after) for a in adjustments),
        )


def _identity(spec: BundleSpec, name: str) -> tuple[str | None, ...]:
    if not spec.judge:
        return ()
    return spec.judge.sensors[name].quantity, spec.judge.sensors[name].station


def _limits(rules: Rules) -> str | None:
    sides = ((">=", rules.min), ("<=", rules.max))
    return ", ".join(f"{sign} {limit:g}" for sign, limit in sides if limit is not None) or None
