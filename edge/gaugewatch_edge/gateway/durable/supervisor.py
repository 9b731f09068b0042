"""Keep the durable pipeline open through a damaged file, a full disk and a change of bundle."""

import logging
import sqlite3
from itertools import islice
from pathlib import Path

from ...bundle.loading import Bundle, load_bundle
from ...errors import GaugewatchError
from ...stream.difference import compare_bundles
from ..config import GatewayConfig
from ..storage.bundles import DeploymentAnswer, choose_bundle
from ..storage.folder import claim, set_aside
from ..storage.schema import CorruptStateError, is_corruption, likely_cause
from ..storage.store import Store
from .pipeline import DurablePipeline

log = logging.getLogger(__name__)

_PREVIEW_TICKS = 1000
_PREVIEW_READINGS = 40_000

STORAGE_ERRORS = (sqlite3.Error, CorruptStateError)


class PipelineSupervisor:
    """Owns the state's folder. `problems` are for the status topic, by what they are about."""

    def __init__(self, config: GatewayConfig) -> None:
        self._config = config
        self._folder = Path(config.state_dir)
        self._lock = claim(self._folder)
        self._store: Store | None = None
        self._durable: DurablePipeline | None = None
        self.problems: dict[str, str] = {}

    @property
    def durable(self) -> DurablePipeline:
        """The open pipeline."""
        if self._durable is None:
            raise GaugewatchError(self.problems.get("storage", "the state is not open"))
        return self._durable

    def open(self, now: float) -> bool:
        """Open the state if it is not open. False if the disk will not allow that for now."""
        for _ in range(2):
            if self._durable:
                break
            try:
                configured = self._configured()
                self._store = Store(self._folder, self._config.storage.max_bytes)
                self._durable = DurablePipeline(
                    self._config, self._store, *choose_bundle(self._store, configured), now
                )
            except STORAGE_ERRORS as error:
                self.failed(error)
        return self._durable is not None

    def failed(self, error: Exception) -> None:
        """Close the state after an error. What is in memory is ahead of it, and is dropped."""
        self._close_store()
        if is_corruption(error):
            kept = set_aside(self._folder)
            self._report(
                "state", f"the state was corrupt ({error}); it is set aside as {kept.name}"
            )
        else:
            self._report(
                "storage", f"cannot write to {self._folder} ({error}); {likely_cause(error)}"
            )

    def recovered(self) -> None:
        """Note that a write has gone through."""
        if self.problems.pop("storage", None):
            log.info("the state can be written again")

    def reload(self, now: float) -> str:
        """Take up the bundle in the configured folder, if it passes its checks.

        Says what changed.
        """
        configured = self._configured()
        if isinstance(configured, GaugewatchError):
            raise configured
        if configured.id == self.durable.configured:
            return f"the folder has not changed; running bundle {self.durable.bundle.id}"
        difference = self.preview(configured)
        self.switch(configured, now, configured.id)
        return f"running bundle {configured.id}: {difference}"

    def preview(self, bundle: Bundle) -> str:
        """Run the present bundle and another on the latest stored readings."""
        durable = self.durable
        ticks = min(_PREVIEW_READINGS // len(durable.bundle.spec.sensors), _PREVIEW_TICKS)
        since = (durable.pipeline.time or 0) - ticks * durable.pipeline.grid.interval
        readings = list(islice(durable.judged_since(since), 2 * _PREVIEW_READINGS))
        return str(compare_bundles(durable.bundle, bundle, readings)[0])

    def switch(
        self,
        bundle: Bundle,
        now: float,
        configured: str | None = None,
        deployment: DeploymentAnswer | None = None,
    ) -> None:
        """Carry on with another bundle.

        One commit changes it, so a kill leaves one or the other.
        """
        old = self.durable
        old.save_progress()
        self._durable = DurablePipeline(
            self._config, old.store, bundle, configured or old.configured, now, deployment
        )
        log.info("now running bundle %s in place of %s", bundle.id, old.bundle.id)

    def close(self) -> None:
        """Let go of the folder."""
        self._close_store()
        self._lock.close()

    def _configured(self) -> Bundle | GaugewatchError:
        try:
            bundle = load_bundle(Path(self._config.bundle))
        except GaugewatchError as error:
            self._report("bundle", str(error))
            return error
        self.problems.pop("bundle", None)
        return bundle

    def _close_store(self) -> None:
        if self._store:
            self._store.close()
        self._store = self._durable = None

    def _report(self, about: str, problem: str) -> None:
        if self.problems.get(about) != problem:
            log.error("%s", problem)
        self.problems[about] = problem
