"""What `gaugewatch follow` costs: `python -m benchmarks.following`. Needs Linux and Mosquitto."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np

from gaugewatch_edge.mqtt.config import BrokerConfig
from gaugewatch_edge.mqtt.session import Session, connect
from gaugewatch_edge.times import SECOND, parse_time
from gaugewatch_training.tables.writer import plain_time

from .mosquitto import mosquitto
from .output import table

_SENSORS, _NEW_ROWS, _IDLE_FILES, _IDLE_SECONDS = 8, 30, 1000, 60
_START, _STEP = parse_time("2001-01-01"), 60 * SECOND
_BLOCK = 1000  # rows, whose readings repeat


def _header(name: str) -> str:
    return ",".join(["time", *(f"{name}_{number}" for number in range(_SENSORS))]) + "\n"


def _rows(first: int, count: int) -> str:
    walk = 100 + np.random.default_rng(0).normal(size=(_BLOCK, _SENSORS)).cumsum(axis=0)
    cells = [",".join(f"{value:.4f}" for value in row) for row in walk[: min(count, _BLOCK)]]
    times = np.datetime_as_string(
        (_START + _STEP * np.arange(first, first + count)).astype("datetime64[us]"), "s"
    )
    return "".join(f"{when},{cells[n % _BLOCK]}\n" for n, when in enumerate(times.tolist()))


@contextmanager
def _following(folder: Path, port: int, *options: str) -> Iterator[int]:
    command = [sys.executable, "-m", "gaugewatch_training", "follow", f"{folder}/*.csv"]
    command += ["--state", str(folder / "state"), "--port", str(port), *options]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        try:
            yield process.pid
        finally:
            process.terminate()


def _processor_seconds(process: int) -> float:
    fields = Path(f"/proc/{process}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def _bytes_read(process: int) -> int:
    return int(Path(f"/proc/{process}/io").read_text().split()[1])


def _megabytes(process: int, key: str) -> float:
    status = Path(f"/proc/{process}/status").read_text()
    return int(status.partition(f"{key}:")[2].split()[0]) / 1000


def _await(session: Session, readings: int) -> None:
    while readings > 0:
        readings -= len(session.poll(1))
        session.acknowledge()


def _new_rows(folder: Path, port: int, session: Session) -> Iterator[list[object]]:
    """Both files are followed at once, and take their new rows in turn."""
    lengths = {"small": 1000, "large": 11_500_000}
    for name, length in lengths.items():
        (folder / name).mkdir()
        with (folder / name / "a.csv").open("w") as file:
            file.write(_header(name))
            for first in range(0, length, 500_000):
                file.write(_rows(first, min(length - first, 500_000)))
    since = {name: plain_time(_START + _STEP * (length - 1)) for name, length in lengths.items()}
    with (
        _following(folder / "small", port, "--since", since["small"]) as small,
        _following(folder / "large", port, "--since", since["large"]) as large,
    ):
        started = time.monotonic()
        _await(session, 2 * _SENSORS)
        print(f"\nBoth had read to their ends after {time.monotonic() - started:.0f} s.")
        processes = {"small": small, "large": large}
        costs: dict[str, list[tuple[float, int]]] = {name: [] for name in lengths}
        for row in range(_NEW_ROWS + 1):
            for name, process in processes.items():
                before = _processor_seconds(process), _bytes_read(process)
                with (folder / name / "a.csv").open("a") as file:
                    file.write(_rows(lengths[name] + row, 1))
                _await(session, _SENSORS)
                costs[name].append(
                    (_processor_seconds(process) - before[0], _bytes_read(process) - before[1])
                )
        for name, process in processes.items():
            seconds, read = (statistics.mean(each) for each in zip(*costs[name][1:], strict=True))
            size = (folder / name / "a.csv").stat().st_size
            yield [size / 1e6, 1000 * seconds, read / 1000, _megabytes(process, "VmHWM")]


def _idle(folder: Path, port: int, session: Session) -> Iterator[list[object]]:
    for number in range(_IDLE_FILES):
        (folder / f"{number}.csv").write_text(_header(f"s{number}") + _rows(0, 3))
    with _following(folder, port) as process:
        started = time.monotonic()
        _await(session, 3 * _SENSORS * _IDLE_FILES)
        first = time.monotonic() - started
        time.sleep(10)
        before = _processor_seconds(process)
        time.sleep(_IDLE_SECONDS)
        share = 100 * (_processor_seconds(process) - before) / _IDLE_SECONDS
        yield [_IDLE_FILES, first, share, _megabytes(process, "VmRSS")]


def main() -> None:
    """Run both parts."""
    with tempfile.TemporaryDirectory() as scratch, mosquitto(folder := Path(scratch)) as port:
        for title, headers, part in (
            ("A new row", ["File, MB", "Processor, ms", "Read, kB", "Peak memory, MB"], _new_rows),
            ("Idle files", ["Files", "First pass, s", "% of a core", "Memory, MB"], _idle),
        ):
            (folder / title).mkdir()
            session, _ = connect(BrokerConfig(port=port), ["sensors/#"])
            with closing(session):
                table(title, headers, list(part(folder / title, port, session)))


if __name__ == "__main__":
    main()
