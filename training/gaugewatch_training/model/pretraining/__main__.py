"""Make the weights of the judge and of hindsight, from real records and from the simulator."""

import argparse
import time
from pathlib import Path

import safetensors.numpy

from gaugewatch_edge.errors import GaugewatchError
from gaugewatch_edge.files import replacing

from ..fitting.devices import DEVICES, choose_device
from .course import Course
from .drawing import draw_sites
from .measuring import measure
from .records import read_cases


def main() -> None:
    """The defaults are those that made the weights in the package."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("records", type=Path, help="the folder with cases.csv")
    parser.add_argument("--out", type=Path, required=True, help="written after each network")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--sites", type=int, default=1200)
    parser.add_argument("--device", choices=DEVICES, default="auto")
    parser.add_argument(
        "--measure", action="store_true", help="end by scoring each group, cross-validated"
    )
    try:
        _pretrain(parser.parse_args())
    except GaugewatchError as error:
        parser.exit(2, f"error: {error}\n")


def _pretrain(given: argparse.Namespace) -> None:
    started = time.monotonic()

    def say(text: str) -> None:
        print(f"{(time.monotonic() - started) / 60:5.1f} min  {text}", flush=True)

    choose_device(given.device)  # one that is not there is refused before the sites are drawn
    cases = read_cases(given.records)
    sites, for_gauges = draw_sites(cases, given.sites, given.seed)
    say(f"{len(sites):,} sites, and {len(for_gauges):,} more for gauges")
    course = Course(sites, for_gauges, given.seed)
    for progress in course.teach(given.device):
        parts = course.networks.arrays()
        arrays = {f"{part}.{k}": v for part, own in parts.items() for k, v in own.items()}
        with replacing(given.out) as draft:
            draft.write_bytes(safetensors.numpy.save(arrays))
        say(progress)
    for line in measure(cases, course) if given.measure else ():
        say(line)


if __name__ == "__main__":
    main()
