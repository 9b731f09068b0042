"""Where training runs: on which device, and on how many threads."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

import torch

from gaugewatch_edge.errors import GaugewatchError

log = logging.getLogger(__name__)

DEVICES = ("auto", "cpu", "cuda", "mps")

_WORTH_THREADS = 200_000  # weights

_Result = TypeVar("_Result")


@contextmanager
def threads_for(weights: int) -> Iterator[None]:
    """Keep a small network to one thread. More would mostly wait on each other, and on a busy
    machine make it ten times slower.
    """
    before = torch.get_num_threads()
    torch.set_num_threads(1 if weights < _WORTH_THREADS else before)
    try:
        yield
    finally:
        torch.set_num_threads(before)


def choose_device(name: str) -> torch.device:
    """The device called `name`; for `auto`, a GPU where there is one."""
    if name not in DEVICES:
        raise GaugewatchError(f"there is no device {name!r}; choose from {', '.join(DEVICES)}")
    there = {
        "cuda": torch.cuda.is_available(),
        "mps": torch.backends.mps.is_available(),
        "cpu": True,
    }
    if name == "auto":
        name = next(device for device, available in there.items() if available)
    if not there[name]:
        raise GaugewatchError(f"torch finds no {name} device here; use --device cpu")
    return torch.device(name)


def run_on(name: str, work: Callable[[torch.device], _Result]) -> _Result:
    """Do `work` on the named device. If `auto` chose a GPU and that fails, do it on the CPU.

    So `work` must start afresh at each call.
    """
    device = choose_device(name)
    if device.type == "cpu":
        return work(device)
    try:
        return work(device)
    except GaugewatchError:
        raise
    except Exception as error:  # drivers, lacking kernels and full memory share no narrower base
        cause = str(error).strip().partition("\n")[0] or type(error).__name__
    if name != "auto":
        raise GaugewatchError(f"training on {name} failed ({cause}); use --device cpu")
    log.warning("training on %s failed (%s); starting again on the CPU", device.type, cause)
    return work(torch.device("cpu"))
