"""The bundle in use, kept inside the state so that it changes in one commit with the detector."""

import msgspec
from msgspec import Struct, structs

from ...bundle.loading import Bundle, open_bundle, parse_spec
from ...errors import GaugewatchError
from .schema import CorruptStateError
from .store import Store


class PackedBundle(Struct, frozen=True):
    """A bundle's two files."""

    spec: bytes
    model: bytes

    @classmethod
    def of(cls, bundle: Bundle) -> "PackedBundle":
        """Pack a bundle."""
        return cls(msgspec.json.encode(bundle.spec), bundle.model)

    def open(self) -> Bundle:
        """Check and open it."""
        return open_bundle(parse_spec(self.spec), self.model)


class Deployment(Struct, frozen=True):
    """The answer to an order. `bundle` is the one that runs after it."""

    order: str
    result: str
    bundle: str
    detail: str
    serial: int = 0


class Shelf(Struct, frozen=True):
    """`configured` is the id of the bundle that was in the configured folder when last seen."""

    configured: str
    active_id: str
    active: PackedBundle
    previous: PackedBundle | None = None
    deployment: Deployment | None = None  # the last order that was carried out
    refusal: Deployment | None = None  # the newest signed order since then, if it was refused

    @property
    def answer(self) -> Deployment | None:
        """That to the newest order that was meant for this site."""
        return self.refusal or self.deployment


def read_shelf(store: Store) -> Shelf | None:
    """The shelf, unless the state is new."""
    raw = store.note("bundles")
    try:
        return None if raw is None else msgspec.msgpack.decode(raw, type=Shelf)
    except (msgspec.DecodeError, TypeError) as error:
        raise CorruptStateError(f"its bundle cannot be read: {error}") from None


def shelve(store: Store, bundle: Bundle, configured: str, deployment: Deployment | None) -> None:
    """Make `bundle` the active one. Call within a transaction."""
    before = read_shelf(store)
    previous = refusal = None
    if before:
        previous = before.previous if before.active_id == bundle.id else before.active
        refusal = None if deployment else before.refusal
        deployment = deployment or before.deployment
    shelf = Shelf(configured, bundle.id, PackedBundle.of(bundle), previous, deployment, refusal)
    if shelf != before:
        store.set_note("bundles", msgspec.msgpack.encode(shelf))


def note_refusal(store: Store, shelf: Shelf, refusal: Deployment) -> None:
    """Remember an order as refused, so that it is not carried out when it comes again."""
    with store.transaction():
        store.set_note("bundles", msgspec.msgpack.encode(structs.replace(shelf, refusal=refusal)))


def choose_bundle(store: Store, configured: Bundle | GaugewatchError) -> tuple[Bundle, str]:
    """The bundle to start with, and the `configured` id to shelve it under.

    A new bundle in the folder wins. If the folder's is damaged, the last good one carries on.
    """
    shelf = read_shelf(store)
    if isinstance(configured, GaugewatchError):
        if shelf is None:
            raise configured
    elif shelf is None or configured.id != shelf.configured or configured.id == shelf.active_id:
        return configured, configured.id
    try:
        return shelf.active.open(), shelf.configured
    except GaugewatchError as error:
        raise CorruptStateError(str(error)) from None
