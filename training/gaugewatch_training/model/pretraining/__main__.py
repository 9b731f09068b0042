"""Make the judge's weights from the simulator alone."""

import argparse
import os
import time
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import safetensors.torch
import torch

from gaugewatch_edge.files import replacing

from ..fitting.devices import DEVICES, choose_device, run_on, threads_for
from ..methods.gdn_judge.judge.network import JudgeNetwork
from .sites import draw_site
from .training_loop import TICKS, pretrain

_HARDENING_SITES = 700


def main() -> None:
    """The defaults are those that made the weights in the package."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, required=True, help="written after every round")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--sites", type=int, default=2500)
    parser.add_argument("--rounds", type=int, default=240)
    parser.add_argument("--device", choices=DEVICES, default="auto")
    parser.add_argument("--hardening", type=int, default=26, help="rounds on blurred features")
    given, started = parser.parse_args(), time.monotonic()
    choose_device(given.device)  # one that is not there is refused before the sites are drawn

    def report(done: int, loss: float, network: JudgeNetwork) -> None:
        _save([network], given.out)
        minutes = (time.monotonic() - started) / 60
        print(f"round {done}: loss {loss:.4f}, {minutes:.1f} min", flush=True)

    seeds = [(given.seed, number) for number in range(given.sites)]
    os.environ["OMP_NUM_THREADS"] = "1"  # for the workers, which have a core each
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as workers:
        sites = list(workers.map(partial(draw_site, ticks=TICKS), seeds, chunksize=10))

    def learn(device: torch.device) -> None:
        network = pretrain(sites, given.rounds, given.seed, device, report)
        if given.hardening:
            some = sites[:_HARDENING_SITES]
            hardened = pretrain(some, given.hardening, given.seed + 1, device, report, network)
            # The two err in different places, and their mean in fewer than either.
            _save([network, hardened], given.out)

    with threads_for(0):
        run_on(given.device, learn)


def _save(networks: Sequence[JudgeNetwork], path: Path) -> None:
    """Write the mean of their weights."""
    states = [network.state_dict() for network in networks]
    mean = {
        name: torch.stack([state[name] for state in states]).mean(0).cpu() for name in states[0]
    }
    with replacing(path) as draft:
        draft.write_bytes(safetensors.torch.save(mean))


if __name__ == "__main__":
    main()
