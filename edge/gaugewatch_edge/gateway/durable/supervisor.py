"""Keep the durable pipeline open through a damaged file, a full disk and a change of bundle."""

import logging
import sqlite3
import time
from itertools import islice
from pathlib import Path

import msgspec

from ...bundle.loading import Bundle, load_bundle
from ...bundle.renaming import renamed
from ...daemon.state_folder import claim
from ...errors import GaugewatchError
from ...stream.difference import compare_bundles
from ...stream.grid import Grid
from ..config import GatewayConfig
from ..storage.bundles import Deployment, choose_bundle
from ..storage.damage import recent_loss, set_aside
from ..storage.schema import CorruptStateError, is_corruption, likely_cause
from ..storage.store import Store
from .pipeline import DurablePipeline
from .spare import Spare

log = logging.getLogger(__name__)

_PREVIEW_TICKS = 1000
_PREVIEW_READINGS = 40_000

STORAGE_ERRORS = (sqlite3.Error, CorruptStateError)

_ANOTHER_GATEWAY = (
    "another gaugewatch-edge; stop that one, or give each site a state_dir of its own"
)


class PipelineSupervisor:
    """Locks the state's folder, and opens a `DurablePipeline` on it whenever there is none.

    That is at the start, after a failed write or a damaged file, and for another bundle.
    """

    def __init__(self, config: GatewayConfig) -> None:
        self._config = config
        self._folder = Path(config.state_dir)
        self._lock = claim(self._folder, _ANOTHER_GATEWAY)
        self._store: Store | None = None
        self._spare: Spare | None = None
        self._durable: DurablePipeline | None = None
        self._problems: dict[str, str] = {}

    @property
    def durable(self) -> DurablePipeline:
        """The open pipeline."""
        if self._durable is None:
            raise GaugewatchError(self._problems.get("storage", "the state is not open"))
        return self._durable

    @property
    def can_write(self) -> bool:
        """False from a failed write until `recovered`."""
        return "storage" not in self._problems

    @property
    def problems(self) -> dict[str, str]:
        """Sentences for the status topic, by their kinds."""
        loss = recent_loss(self._folder)
        return self._problems | ({"state": loss} if loss else {})

    def open(self, now: float) -> bool:
        """Open the state if it is not open. False if the disk will not allow that for now."""
        for _ in range(2):
            if self._durable:
                break
            try:
                configured = self._configured()
                self._store = store = Store(self._folder, self._config.storage.max_bytes)
                self._spare = Spare(self._folder, store)
                self._spare.recover(time.time_ns() // 1000)
                bundle, name = choose_bundle(store, configured)
                self._durable = DurablePipeline(self._config, store, bundle, name, now)
                self.back_up(bundles=True)
            except STORAGE_ERRORS as error:
                self.failed(error)
        return self._durable is not None

    def back_up(self, bundles: bool = False) -> None:
        """Bring the spare copy up to date; with `bundles`, after an order or a change of bundle."""
        assert self._spare
        try:
            self._spare.copy_rest(self.durable.progress)
        except msgspec.DecodeError as error:
            raise CorruptStateError(f"its alerts cannot be read: {error}") from None
        if bundles:
            self._spare.copy_bundles()

    def failed(self, error: Exception) -> None:
        """Close the state after an error. What is in memory is ahead of it, and is dropped."""
        self._close_store()
        if is_corruption(error):
            kept = set_aside(self._folder)
            log.error("the state was corrupt (%s); it is set aside as %s", error, kept.name)
        else:
            self._report(
                "storage", f"cannot write to {self._folder} ({error}); {likely_cause(error)}"
            )

    def recovered(self) -> None:
        """Note that a write has gone through."""
        if self._problems.pop("storage", None):
            log.info("the state can be written again")

    def reload(self, now: float) -> str:
        """Take up the bundle in the configured folder, if it passes its checks.

        Says what changed.
        """
        configured, running = self._configured(), self.durable.bundle
        if isinstance(configured, GaugewatchError):
            raise configured
        if configured is None:
            raise GaugewatchError("gateway.yaml named no `bundle` at the start; add it and restart")
        if running and configured.id == self.durable.configured:
            return f"the folder has not changed; running bundle {running.id}"
        difference = self.preview(configured)
        self.switch(configured, now, configured.id)
        return f"running bundle {configured.id}: {difference}"

    def preview(self, bundle: Bundle) -> str:
        """Run the present bundle and another on the latest stored readings."""
        durable = self.durable
        if durable.bundle is None:
            return "it is the site's first"
        spec = durable.bundle.spec
        ticks = min(_PREVIEW_READINGS // len(spec.sensors), _PREVIEW_TICKS)
        since = (durable.watch.time or 0) - ticks * Grid.of(spec).interval
        readings = list(islice(durable.judged_since(since), 2 * _PREVIEW_READINGS))
        bundle = renamed(bundle, durable.progress.roster.renamed)
        return str(compare_bundles(durable.bundle, bundle, readings)[0])

    def switch(
        self,
        bundle: Bundle,
        now: float,
        configured: str | None = None,
        deployment: Deployment | None = None,
    ) -> None:
        """Carry on with another bundle.

        One commit changes it, so a kill leaves one or the other.
        """
        old = self.durable
        old.save_progress()
        self._durable = DurablePipeline(
            self._config, old.store, bundle, configured or old.configured, now, deployment
        )
        self.back_up(bundles=True)
        earlier = old.bundle.id if old.bundle else "none"
        log.info("now running bundle %s in place of %s", bundle.id, earlier)

    def follow_roster(self, now: float) -> None:
        """Act on a sensor's retiring or renaming, once that has been saved."""
        if (old := self.durable).outdated:
            self._durable = DurablePipeline(
                self._config, old.store, old.deployed, old.configured, now
            )

    def close(self) -> None:
        """Let go of the folder."""
        self._close_store()
        self._lock.close()

    def _configured(self) -> Bundle | GaugewatchError | None:
        if self._config.bundle is None:
            return None
        try:
            bundle = load_bundle(Path(self._config.bundle))
        except GaugewatchError as error:
            self._report("bundle", str(error))
            return error
        self._problems.pop("bundle", None)
        return bundle

    def _close_store(self) -> None:
        if self._store:
            self._store.close()
        self._store = self._spare = self._durable = None

    def _report(self, about: str, problem: str) -> None:
        if self._problems.get(about) != problem:
            log.error("%s", problem)
        self._problems[about] = problem
