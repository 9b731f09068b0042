"""The two autoencoders of Nair and Adarsh 2023. Their record is not public, so these are others."""

from argparse import Namespace
from collections.abc import Iterator
from dataclasses import replace

from gaugewatch_training.evaluation.judging import table_verdicts
from gaugewatch_training.evaluation.scores import evaluate
from gaugewatch_training.tables.site.config import SiteConfig

from ..cases import fit, load_case, simulated_case
from ..output import table


def autoencoders(arguments: Namespace) -> None:
    """With no rule, so that the figures are the autoencoders' own."""
    real = [
        replace(load_case(arguments.data, name), site=SiteConfig())
        for name in ("herbert", "herbert-faults")
    ]
    flow = simulated_case("lifelike", 0, sensors=1, train_ticks=8000, test_ticks=3300, faults=10)

    def rows() -> Iterator[tuple[object, ...]]:
        for case in [*real, flow]:
            for method in ("autoencoder", "lstm-autoencoder"):
                scores = evaluate(table_verdicts(fit(case, method), case.test), case.labels)
                found = scores.reading
                yield (
                    case.name,
                    method,
                    found.accuracy,
                    found.precision,
                    found.recall,
                    found.f1,
                    scores.event.recall,
                )

    table(
        "Autoencoders, by reading",
        ("case", "method", "accuracy", "precision", "recall", "F1", "events"),
        rows(),
    )
