"""Carry out an order, or refuse it and keep the running bundle."""

import logging
from pathlib import Path

from msgspec import structs

from ...bundle.loading import MODEL_FILE, SPEC_FILE, Bundle
from ...errors import GaugewatchError
from ...stream.alerting.wording import listed
from ...times import parse_time
from ..durable.supervisor import PipelineSupervisor
from ..host.logs import RateLimitedLog
from ..storage.bundles import (
    DeploymentAnswer,
    PackedBundle,
    StoredBundles,
    note_refusal,
    read_bundles,
)
from .orders import DeploymentOrder, load_public_key, order_id, unseal

log = logging.getLogger(__name__)

_REPLAY = "it is no newer than the last order: a replay, or a slow clock at the sender"


class DeploymentReceiver:
    """Takes the orders for one site."""

    def __init__(self, site: str, public_key: str, supervisor: PipelineSupervisor) -> None:
        self._site = site
        self._key = load_public_key(Path(public_key))
        self._supervisor = supervisor
        self._warnings = RateLimitedLog(log)

    def last_answer(self) -> DeploymentAnswer | None:
        """That to the newest order, naming the bundle that runs now."""
        answer = self._stored().answer
        return answer and structs.replace(answer, bundle=self._supervisor.durable.bundle.id)

    def take(self, sealed: bytes, now: float) -> DeploymentAnswer:
        """An order takes effect once or never. If it comes again, it gets the same answer."""
        name, durable, stored = order_id(sealed), self._supervisor.durable, self._stored()
        for earlier in (stored.deployment, stored.refusal):
            if earlier and earlier.order == name:
                return structs.replace(earlier, bundle=durable.bundle.id)
        order = None
        try:
            order = unseal(sealed, self._key)
            bundle = self._vet(order, stored, durable.bundle)
        except GaugewatchError as error:
            self._warnings.warning("refused a deployment: %s", error)
            serial = order.serial if order else 0
            refusal = DeploymentAnswer(name, "refused", durable.bundle.id, str(error)[:500], serial)
            if order and order.site == self._site and _is_newer(order, stored.answer):
                note_refusal(durable.store, stored, refusal)
            return refusal
        result = "installed" if order.action == "install" else "rolled back"
        done = DeploymentAnswer(
            name, result, bundle.id, self._supervisor.preview(bundle), order.serial
        )
        self._supervisor.switch(bundle, now, deployment=done)
        return done

    def _stored(self) -> StoredBundles:
        stored = read_bundles(self._supervisor.durable.store)
        assert stored is not None
        return stored

    def _vet(self, order: DeploymentOrder, stored: StoredBundles, running: Bundle) -> Bundle:
        if order.site != self._site:
            raise GaugewatchError(f"it is for the site {order.site!r}")
        if not _is_newer(order, stored.deployment):
            raise GaugewatchError(_REPLAY)
        bundle = _earlier(stored) if order.action == "rollback" else _sent(order, running)
        if not _is_newer(order, stored.refusal):
            raise GaugewatchError(_REPLAY)
        return bundle


def _is_newer(order: DeploymentOrder, answered: DeploymentAnswer | None) -> bool:
    return answered is None or order.serial > answered.serial


def _earlier(stored: StoredBundles) -> Bundle:
    if stored.previous is None:
        raise GaugewatchError("there is no earlier bundle to roll back to")
    last = stored.deployment
    if last and (last.result, last.bundle) == ("rolled back", stored.active_id):
        raise GaugewatchError("it is rolled back already; to go further, deploy a bundle")
    return stored.previous.open()


def _sent(order: DeploymentOrder, running: Bundle) -> Bundle:
    # The names are only compared, and never used as paths.
    if set(order.files) != {SPEC_FILE, MODEL_FILE}:
        raise GaugewatchError(
            f"it must hold {SPEC_FILE} and {MODEL_FILE} alone, not {sorted(order.files)}"
        )
    bundle = PackedBundle(order.files[SPEC_FILE], order.files[MODEL_FILE]).open()
    if set(bundle.spec.sensors).isdisjoint(running.spec.sensors):
        raise GaugewatchError(
            f"it shares no sensor with the running bundle: it has {listed(bundle.spec.sensors)}, "
            f"and the site has {listed(running.spec.sensors)}. Is it another site's?"
        )
    theirs, ours = bundle.spec.provenance.last, running.spec.provenance.last
    if parse_time(theirs) < parse_time(ours) and not order.older:
        raise GaugewatchError(
            f"its training ends at {theirs}, before the running bundle's {ours}; pass "
            f"--older to install it all the same"
        )
    return bundle
