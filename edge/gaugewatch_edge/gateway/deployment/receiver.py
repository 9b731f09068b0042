"""Carry out an order, or refuse it and keep the running bundle."""

import logging
from pathlib import Path

from msgspec import structs

from ...bundle.loading import MODEL_FILE, SPEC_FILE, Bundle
from ...errors import GaugewatchError
from ...stream.alerting.wording import listed
from ...times import parse_time
from ..host.logs import Rationed
from ..keeper import Keeper
from ..storage.shelf import Deployment, PackedBundle, Shelf, note_refusal, read_shelf
from .orders import Order, load_public_key, order_id, unseal

log = logging.getLogger(__name__)

_REPLAY = "it is no newer than the last order: a replay, or a slow clock at the sender"


class Receiver:
    """Takes the orders for one site."""

    def __init__(self, site: str, public_key: str, keeper: Keeper) -> None:
        self._site = site
        self._key = load_public_key(Path(public_key))
        self._keeper = keeper
        self._warnings = Rationed(log)

    def last_answer(self) -> Deployment | None:
        """That to the newest order, naming the bundle that runs now."""
        answer = self._shelf().answer
        return answer and structs.replace(answer, bundle=self._keeper.ledger.bundle.id)

    def take(self, sealed: bytes, now: float) -> Deployment:
        """An order takes effect once or never. If it comes again, it gets the same answer."""
        name, ledger, shelf = order_id(sealed), self._keeper.ledger, self._shelf()
        for earlier in (shelf.deployment, shelf.refusal):
            if earlier and earlier.order == name:
                return structs.replace(earlier, bundle=ledger.bundle.id)
        order = None
        try:
            order = unseal(sealed, self._key)
            bundle = self._vet(order, shelf, ledger.bundle)
        except GaugewatchError as error:
            self._warnings.warning("refused a deployment: %s", error)
            serial = order.serial if order else 0
            refusal = Deployment(name, "refused", ledger.bundle.id, str(error)[:500], serial)
            if order and order.site == self._site and _is_newer(order, shelf.answer):
                note_refusal(ledger.store, shelf, refusal)
            return refusal
        result = "installed" if order.action == "install" else "rolled back"
        done = Deployment(name, result, bundle.id, self._keeper.preview(bundle), order.serial)
        self._keeper.switch(bundle, now, deployment=done)
        return done

    def _shelf(self) -> Shelf:
        shelf = read_shelf(self._keeper.ledger.store)
        assert shelf is not None
        return shelf

    def _vet(self, order: Order, shelf: Shelf, running: Bundle) -> Bundle:
        if order.site != self._site:
            raise GaugewatchError(f"it is for the site {order.site!r}")
        if not _is_newer(order, shelf.deployment):
            raise GaugewatchError(_REPLAY)
        bundle = _earlier(shelf) if order.action == "rollback" else _sent(order, running)
        if not _is_newer(order, shelf.refusal):
            raise GaugewatchError(_REPLAY)
        return bundle


def _is_newer(order: Order, answered: Deployment | None) -> bool:
    return answered is None or order.serial > answered.serial


def _earlier(shelf: Shelf) -> Bundle:
    if shelf.previous is None:
        raise GaugewatchError("there is no earlier bundle to roll back to")
    last = shelf.deployment
    if last and (last.result, last.bundle) == ("rolled back", shelf.active_id):
        raise GaugewatchError("it is rolled back already; to go further, deploy a bundle")
    return shelf.previous.open()


def _sent(order: Order, running: Bundle) -> Bundle:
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
