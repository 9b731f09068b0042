"""Time a call or a process, and read a process's own counters. Linux only."""

import os
import re
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path


def seconds_each(call: Callable[[], object], count: int, rounds: int = 5) -> float:
    """The best of several rounds, since other work can only add time."""
    best = float("inf")
    for _ in range(rounds):
        started = time.perf_counter()
        for _ in range(count):
            call()
        best = min(best, (time.perf_counter() - started) / count)
    return best


def run_python(*arguments: object) -> tuple[float, float]:
    """The seconds and peak megabytes of a whole Python process."""
    started, peak = time.perf_counter(), 0.0
    process = subprocess.Popen([sys.executable, *map(str, arguments)], stdout=subprocess.DEVNULL)
    while process.poll() is None:
        peak = max(peak, megabytes(process.pid))
        time.sleep(0.02)
    if process.returncode:
        raise RuntimeError(f"{arguments} ended with status {process.returncode}")
    return time.perf_counter() - started, peak


def megabytes(pid: int, which: str = "VmHWM") -> float:
    """A process's peak resident memory, or with `VmRSS` its present one."""
    found = re.search(rf"{which}:\s+(\d+)", Path(f"/proc/{pid}/status").read_text())
    return int(found[1]) * 1024 / 1e6 if found else 0.0


def cpu_seconds(pid: int) -> float:
    """The processor time of all of a process's threads."""
    return (
        sum(
            int(task.read_text().split()[0])
            for task in Path(f"/proc/{pid}/task").glob("*/schedstat")
        )
        / 1e9
    )


def bytes_written() -> int:
    """What this process has handed to write calls."""
    return int(Path(f"/proc/{os.getpid()}/io").read_text().split()[3])
