"""Carry out an order, or refuse it and keep the running bundle."""

import logging
from pathlib import Path

from ...bundle.loading import MODEL_FILE, SPEC_FILE, Bundle
from ...errors import GaugewatchError
from ...times import parse_time
from ..host.logs import Rationed
from ..keeper import Keeper
from ..storage.shelf import Deployment, PackedBundle, Shelf, read_shelf
from .orders import Order, load_public_key, order_id, unseal

log = logging.getLogger(__name__)


class Receiver:
    """Takes the orders for one site."""

    def __init__(self, site: str, public_key: str, keeper: Keeper) -> None:
        self._site = site
        self._key = load_public_key(Path(public_key))
        self._keeper = keeper
        self._warnings = Rationed(log)

    def take(self, sealed: bytes, now: float) -> Deployment:
        """An order that was just carried out gets the same answer again, and changes nothing."""
        name, ledger = order_id(sealed), self._keeper.ledger
        shelf = read_shelf(ledger.store)
        assert shelf is not None
        if shelf.deployment and shelf.deployment.order == name:
            return shelf.deployment
        try:
            order = unseal(sealed, self._key)
            bundle = self._vet(order, shelf, ledger.bundle)
        except GaugewatchError as error:
            self._warnings.warning("refused a deployment: %s", error)
            return Deployment(name, "refused", ledger.bundle.id, str(error)[:500])
        result = "installed" if order.action == "install" else "rolled back"
        done = Deployment(name, result, bundle.id, self._keeper.preview(bundle), order.serial)
        self._keeper.switch(bundle, now, deployment=done)
        return done

    def _vet(self, order: Order, shelf: Shelf, running: Bundle) -> Bundle:
        if order.site != self._site:
            raise GaugewatchError(f"it is for the site {order.site!r}")
        if shelf.deployment and order.serial <= shelf.deployment.serial:
            raise GaugewatchError(
                "it is no newer than the last order: a replay, or a slow clock at the sender"
            )
        if order.action == "rollback":
            if shelf.previous is None:
                raise GaugewatchError("there is no earlier bundle to roll back to")
            return shelf.previous.open()
        # The names are only compared, and never used as paths.
        if set(order.files) != {SPEC_FILE, MODEL_FILE}:
            raise GaugewatchError(
                f"it must hold {SPEC_FILE} and {MODEL_FILE} alone, not {sorted(order.files)}"
            )
        bundle = PackedBundle(order.files[SPEC_FILE], order.files[MODEL_FILE]).open()
        theirs, ours = bundle.spec.provenance.last, running.spec.provenance.last
        if parse_time(theirs) < parse_time(ours) and not order.older:
            raise GaugewatchError(
                f"its training ends at {theirs}, before the running bundle's {ours}; pass "
                f"--older to install it all the same"
            )
        return bundle
