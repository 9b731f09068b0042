"""Draw each real case's catches, misses and false flags, and the simulator's waters."""

from argparse import Namespace

import numpy as np
from matplotlib.figure import Figure

from gaugewatch_training.evaluation.judging import table_verdicts
from gaugewatch_training.simulation.failures.planting import plant_failures
from gaugewatch_training.simulation.waters.record import WATERS, draw_record
from gaugewatch_training.tables.flags import FlagTable
from gaugewatch_training.tables.labels import IGNORE

from ..cases import CLEAN, LABELLED, fit, load_case


def draw(arguments: Namespace) -> None:
    """One picture for each case, with one panel for each sensor."""
    arguments.plots.mkdir(parents=True, exist_ok=True)
    for name in (*LABELLED, *CLEAN, "herbert-faults"):
        case = load_case(arguments.data, name)
        judged = FlagTable.of(table_verdicts(fit(case), case.test))
        kinds = case.labels.on(judged.times, judged.sensors)
        faulty, times = (kinds != "") & (kinds != IGNORE), judged.times.astype("datetime64[us]")
        marks = {
            ("caught", "tab:green"): faulty & judged.flagged,
            ("missed", "tab:blue"): faulty & ~judged.flagged,
            ("false flag", "tab:red"): (kinds == "") & judged.flagged,
        }
        figure = Figure(figsize=(18, 1.3 * len(judged.sensors)), layout="constrained")
        for place, axes in enumerate(figure.subplots(len(judged.sensors), sharex=True)):
            values = np.where(judged.flag[:, place] == 9, np.nan, judged.value[:, place])
            low, high = np.nanpercentile(values[judged.flag[:, place] == 1], [0, 100])
            values = values.clip(low - 0.5 * (high - low), high + 0.5 * (high - low))
            axes.plot(times, values, color="grey", linewidth=0.5)
            for (label, colour), marked in marks.items():
                axes.plot(
                    times[marked[:, place]],
                    values[marked[:, place]],
                    ".",
                    color=colour,
                    label=label,
                    markersize=4,
                )
            axes.set_ylabel(judged.sensors[place], fontsize=7)
        figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=3)
        figure.savefig(arguments.plots / f"{name}.png", dpi=90)
    print(f"\nPictures are in {arguments.plots}")


def waters(arguments: Namespace) -> None:
    """One picture for each kind of water that the judge is pretrained on, with planted faults."""
    arguments.plots.mkdir(parents=True, exist_ok=True)
    random = np.random.default_rng(0)
    for water in WATERS:
        record = draw_record(random, 3000, water)
        spoilt = plant_failures(record, record.later, random, record.surroundings)
        faulty = np.where(spoilt.kinds >= 0, spoilt.readings, np.nan)
        figure = Figure(figsize=(18, 1.3 * len(record.quantities)), layout="constrained")
        panels = figure.subplots(len(record.quantities), sharex=True, squeeze=False)[:, 0]
        for place, axes in enumerate(panels):
            axes.plot(record.rounded(record.later)[:, place], color="grey", linewidth=0.5)
            axes.set_ylim(axes.get_ylim())
            axes.plot(faulty[:, place], ".", color="tab:red", markersize=2)
            axes.set_ylabel(record.quantities[place], fontsize=7)
        figure.savefig(arguments.plots / f"simulated-{water}.png", dpi=90)
