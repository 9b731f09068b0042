"""Carry out an order, or refuse it and keep the running bundle."""

import logging
from pathlib import Path

from msgspec import structs

from ...bundle.loading import MODEL_FILE, SPEC_FILE, Bundle
from ...daemon.logs import RateLimitedLog
from ...errors import GaugewatchError
from ...stream.alerting.wording import listed
from ...times import parse_time
from ..durable.pipeline import DurablePipeline
from ..durable.supervisor import PipelineSupervisor
from ..storage.bundles import (
    Deployment,
    DeploymentAnswer,
    PackedBundle,
    StoredBundles,
    note_refusal,
    read_bundles,
)
from .orders import DeploymentOrder, load_public_key, order_id, unseal
from .serials import clock_warning, is_ahead

log = logging.getLogger(__name__)

_REPLAY = "it is no newer than the last order: a replay, or a slow clock at the sender"
_MOST_AHEAD = 100


class DeploymentReceiver:
    """Takes the orders for one site."""

    def __init__(self, site: str, public_key: str, supervisor: PipelineSupervisor) -> None:
        self._site = site
        self._key = load_public_key(Path(public_key))
        self._supervisor = supervisor
        self._warnings = RateLimitedLog(log)

    def last_answer(self) -> DeploymentAnswer | None:
        """That to the newest order, naming the bundle that runs now."""
        stored = self._stored()
        return stored.answer and structs.replace(stored.answer, bundle=stored.active_id)

    def take(self, sealed: bytes, now: float, host: int) -> DeploymentAnswer:
        """An order takes effect once or never. If it comes again, it gets the same answer."""
        name, durable, stored = order_id(sealed), self._supervisor.durable, self._stored()
        for earlier in (stored.deployment, stored.refusal):
            if earlier and earlier.order == name:
                return structs.replace(earlier, bundle=stored.active_id)
        order, present = None, max(host, durable.watch.time or 0)
        floor, ahead = _remembered(stored, present)
        new = False
        try:
            order = unseal(sealed, self._key)
            if order.site != self._site:
                raise GaugewatchError(f"it is for the site {order.site!r}")
            new = order.serial > floor and name not in ahead
            # What else is wrong with a bundle is the more useful thing to be told.
            sent = (
                _sent(order, durable)
                if order.action == "install" and (new or stored.refusal)
                else None
            )
            if not new:
                raise GaugewatchError(_REPLAY)
            bundle = sent or _earlier(stored)
        except GaugewatchError as error:
            self._warnings.warning("refused a deployment: %s", error)
            serial = order.serial if order else 0
            refusal = DeploymentAnswer(name, "refused", stored.active_id, str(error)[:500], serial)
            if new:
                note_refusal(durable.store, stored, Deployment(refusal, floor, ahead))
                self._supervisor.back_up(bundles=True)
            return refusal
        result = "installed" if order.action == "install" else "rolled back"
        detail = self._supervisor.preview(bundle) + clock_warning(order.serial, present)
        done = DeploymentAnswer(name, result, bundle.id, detail, order.serial)
        self._supervisor.switch(bundle, now, deployment=Deployment(done, floor, ahead))
        return done

    def _stored(self) -> StoredBundles:
        stored = read_bundles(self._supervisor.durable.store)
        assert stored is not None
        return stored


def _remembered(stored: StoredBundles, present: int) -> tuple[int, tuple[str, ...]]:
    """The `floor` and `ahead` of a `Deployment`, with the latest answers taken in."""
    floor, ahead = stored.floor, stored.ahead
    for answer in filter(None, (stored.deployment, stored.refusal)):
        if not is_ahead(answer.serial, present):
            floor = max(floor, answer.serial)
        elif answer.order not in ahead:
            ahead = (*ahead, answer.order)[-_MOST_AHEAD:]
    return floor, ahead


def _earlier(stored: StoredBundles) -> Bundle:
    if stored.previous is None:
        raise GaugewatchError("there is no earlier bundle to roll back to")
    last = stored.deployment
    if last and (last.result, last.bundle) == ("rolled back", stored.active_id):
        raise GaugewatchError("it is rolled back already; to go further, deploy a bundle")
    return stored.previous.open()


def _sent(order: DeploymentOrder, durable: DurablePipeline) -> Bundle:
    # The names are only compared, and never used as paths.
    if set(order.files) != {SPEC_FILE, MODEL_FILE}:
        raise GaugewatchError(
            f"it must hold {SPEC_FILE} and {MODEL_FILE} alone, not {sorted(order.files)}"
        )
    bundle = PackedBundle(order.files[SPEC_FILE], order.files[MODEL_FILE]).open()
    sensors = tuple(map(durable.progress.roster.name_of, bundle.spec.sensors))
    heard, running = (*durable.trained, *durable.watch.newcomers.sensors), durable.bundle
    if heard and set(sensors).isdisjoint(heard):
        raise GaugewatchError(
            f"it shares no sensor with the {'running bundle' if running else 'site'}: it has "
            f"{listed(sensors)}, and the site has {listed(heard)}. Is it another site's?"
        )
    if running is None:
        return bundle
    theirs, ours = bundle.spec.provenance.last, running.spec.provenance.last
    if parse_time(theirs) < parse_time(ours) and not order.older:
        raise GaugewatchError(
            f"its training ends at {theirs}, before the running bundle's {ours}; pass "
            f"--older to install it all the same"
        )
    return bundle
