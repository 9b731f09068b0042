"""The demo's last step: a few simulated sites, each with its gateway, and the office."""

import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from gaugewatch_edge.bundle.loading import load_bundle
from gaugewatch_edge.errors import GaugewatchError
from gaugewatch_edge.mqtt.config import BrokerConfig
from gaugewatch_edge.times import DAY
from gaugewatch_export.writing import write_bundle
from gaugewatch_training.feeding.replay import replay
from gaugewatch_training.office.concerns import Standing, standing_of
from gaugewatch_training.office.config import OfficeConfig, load_config
from gaugewatch_training.office.database.actions import now
from gaugewatch_training.office.database.opening import open_database
from gaugewatch_training.office.database.sites import site_states
from gaugewatch_training.office.folder import StateFolder
from gaugewatch_training.simulation.case import Case
from gaugewatch_training.tables.table import Table

from ..terminal import open_in_browser, say, show_table, wait_for_ever
from .processes import free_port, running, wait_for_port

_TICKS = 200
_STARTED = "The office is at "
_WAIT_SECONDS = 120
_BROKER = "broker: {{host: 127.0.0.1, port: {port}, protocol: 3.1.1}}\n"
_GATEWAY = """\
site: {site}
state_dir: state
deploy: {{public_key: ../office-state/deploy.pub}}
inputs:
  - topic: {site}/{{sensor}}
"""
_NEW_SITE = "new-bridge"


def show_office(folder: Path, case: Case, bundle: Path) -> None:
    """At a terminal it stays open until Ctrl-C."""
    tables = _sites(case)
    with _running_fleet(folder, bundle, tables) as (config, address):
        standings = _settled(config, tables, folder)
        rows = (
            (s.site.name, s.need.name.lower(), "; ".join(c.text for c in s.concerns) or None)
            for s in sorted(standings, key=lambda standing: standing.rank)
        )
        show_table(("site", "needs", "why"), rows)
        if not (sys.stdin.isatty() and sys.stdout.isatty()):
            say(f"To see its pages, run: gaugewatch office --config {folder / 'office.yaml'}")
            return
        say(f"{_STARTED}{address}")
        say("Ctrl-C ends it.")
        open_in_browser(address)
        with suppress(KeyboardInterrupt):
            wait_for_ever()


def _sites(case: Case) -> dict[str, Table]:
    """One with a broken gauge, one that is sound, one that has fallen silent, and a new one."""
    sound = case.train.rows(slice(-_TICKS, None))
    broken = sound.values.copy()
    broken[-60:, 2] = -1.0
    week = case.train.rows(slice(-1100, None, 2))
    minutes = np.arange(len(week.times)) * 20
    charge = (12.8 + 0.4 * np.sin(2 * np.pi * minutes / 1440)).round(2)
    new = Table(week.times, ("stage", "battery"), np.column_stack([week.values[:, 0], charge]))
    return {
        "mill-weir": _ending(replace(sound, values=broken), 0),
        "upper-creek": _ending(sound, 0),
        "gorge": _ending(sound, 3 * DAY),
        _NEW_SITE: _ending(new, 0),
    }


def _ending(table: Table, ago: int) -> Table:
    """Moved in time by whole ticks."""
    step = int(table.times[1] - table.times[0])
    return replace(table, times=table.times + (now() - ago - table.times[-1]) // step * step)


@contextmanager
def _running_fleet(
    folder: Path, bundle: Path, tables: dict[str, Table]
) -> Iterator[tuple[OfficeConfig, str]]:
    """Gives the office's settings and address, once the readings have been sent."""
    port, settings, log = free_port(), folder / "office.yaml", folder / "office.log"
    folder.mkdir()
    with ExitStack() as stack:
        broker = running(f"{__package__}.broker", port, log=folder / "broker.log")
        wait_for_port(port, stack.enter_context(broker))
        settings.write_text(f"port: {free_port()}\n" + _BROKER.format(port=port))
        stack.enter_context(running("gaugewatch_training", "office", "--config", settings, log=log))
        config, address = load_config(settings), _line_after(_STARTED, log)
        for site in tables:
            (folder / site).mkdir()
            own = _GATEWAY.format(site=site) + _BROKER.format(port=port)
            if site != _NEW_SITE:
                own += f"bundle: ../../{bundle.name}\n"
                write_bundle(load_bundle(bundle), StateFolder(config).site(site) / "bundle")
            (folder / site / "gateway.yaml").write_text(own)
            arguments = ("run", "--config", folder / site / "gateway.yaml")
            stack.enter_context(running("gaugewatch_edge", *arguments, log=folder / site / "log"))
        for site, table in tables.items():
            _line_after("online at", folder / site / "log")
            replay(table, BrokerConfig(port=port, protocol="3.1.1"), f"{site}/{{sensor}}")
        yield config, address


def _line_after(words: str, log: Path) -> str:
    """Wait for a process to say these words, and give the rest of their line."""
    for _ in _polling(log.parent):
        if "\n" in (rest := log.read_text().partition(words)[2]):
            break
    return rest.partition("\n")[0]


def _settled(config: OfficeConfig, tables: dict[str, Table], folder: Path) -> list[Standing]:
    """Wait until the office has every site's last reading, and knows that the new one is ready."""
    engine = open_database(config)
    lasts = {site: int(table.times[-1]) for site, table in tables.items()}
    try:
        for _ in _polling(folder):
            with engine.connect() as connection:
                states = site_states(connection, now())
            ready = any(s.status and "untrained" in s.status.problem_kinds for s in states)
            if ready and {state.name: state.last_reading for state in states} == lasts:
                break
    finally:
        engine.dispose()
    return [standing_of(state, now(), 0, config.longest_silence) for state in states]


def _polling(folder: Path) -> Iterator[None]:
    deadline = time.monotonic() + _WAIT_SECONDS
    while time.monotonic() < deadline:
        yield
        time.sleep(0.1)
    raise GaugewatchError(f"the demo's fleet did not get going; see the logs in {folder}")
