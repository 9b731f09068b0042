"""`simulate`: write a case with known faults."""

from pathlib import Path
from typing import Annotated

import typer

from gaugewatch_edge.errors import GaugewatchError
from gaugewatch_edge.text import counted

from .. import inputs
from ..terminal import say


def simulate(
    out: Annotated[Path, typer.Option(help="The folder for train.csv, test.csv and labels.csv.")],
    river: Annotated[
        str, typer.Option(help="lifelike, euclidean (SimEuc) or river (SimRiver).")
    ] = "lifelike",
    sensors: Annotated[
        int | None, typer.Option(min=1, max=5000, help="[default: 8 if lifelike, else 40]")
    ] = None,
    train_ticks: Annotated[int, typer.Option(min=1, max=1_000_000)] = 3000,
    test_ticks: Annotated[int, typer.Option(min=1, max=1_000_000)] = 1000,
    faults: Annotated[int | None, typer.Option(min=0, help="How many faults to plant.")] = None,
    kinds: Annotated[
        str | None, typer.Option(help="Any of spike,offset,flatline,noise,drift.")
    ] = None,
    seed: inputs.Seed = 0,
    force: Annotated[bool, typer.Option("--force", help="Replace files that are there.")] = False,
) -> None:
    """Simulate a river network: a clean record, a record with faults, and their labels."""
    from gaugewatch_training.simulation import case as cases

    for name in ("train.csv", "test.csv", "labels.csv"):
        if (out / name).exists() and not force:
            raise GaugewatchError(f"{out / name}: exists; choose another folder, or pass --force")
    chosen = [kind.strip() for kind in kinds.split(",")] if kinds else None
    case = cases.simulate(river, sensors, train_ticks, test_ticks, faults, chosen, seed)
    cases.write_case(case, out)
    say(
        f"Wrote train.csv, test.csv and labels.csv to {out}: "
        f"{counted(len(case.test.sensors), 'sensor')}, {counted(len(case.faults), 'fault')}"
    )
