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


class DeploymentAnswer(Struct, frozen=True):
    """The answer to an order. `bundle` is the one that runs after it."""

    order: str
    result: str
    bundle: str
    detail: str
    serial: int = 0


class StoredBundles(Struct, frozen=True):
    """`configured` is the id of the bundle that was in the configured folder when last seen."""

    configured: str
    active_id: str
    active: PackedBundle
    previous: PackedBundle | None = None
    deployment: DeploymentAnswer | None = None  # the last order that was carried out
    refusal: DeploymentAnswer | None = None  # the newest signed order since then, if it was refused

    @property
    def answer(self) -> DeploymentAnswer | None:
        """That to the newest order that was meant for this site."""
        return self.refusal or self.deployment


def read_bundles(store: Store) -> StoredBundles | None:
    """The stored bundles, unless the state is new."""
    raw = store.note("bundles")
    try:
        return None if raw is None else msgspec.msgpack.decode(raw, type=StoredBundles)
    except (msgspec.DecodeError, TypeError) as error:
        raise CorruptStateError(f"its bundle cannot be read: {error}") from None


def store_bundle(
    store: Store, bundle: Bundle, configured: str, deployment: DeploymentAnswer | None
) -> None:
    """Make `bundle` the active one. Call within a transaction."""
    before = read_bundles(store)
    previous = refusal = None
    if before:
        previous = before.previous if before.active_id == bundle.id else before.active
        refusal = None if deployment else before.refusal
        deployment = deployment or before.deployment
    stored = StoredBundles(
        configured, bundle.id, PackedBundle.of(bundle), previous, deployment, refusal
    )
    if stored != before:
        store.set_note("bundles", msgspec.msgpack.encode(stored))


def note_refusal(store: Store, stored: StoredBundles, refusal: DeploymentAnswer) -> None:
    """Remember an order as refused, so that it is not carried out when it comes again."""
    with store.transaction():
        store.set_note("bundles", msgspec.msgpack.encode(structs.replace(stored, refusal=refusal)))


def choose_bundle(store: Store, configured: Bundle | GaugewatchError) -> tuple[Bundle, str]:
    """The bundle to start with, and the `configured` id to store it under.

    A new bundle in the folder wins. If the folder's is damaged, the last good one carries on.
    """
    stored = read_bundles(store)
    if isinstance(configured, GaugewatchError):
        if stored is None:
            raise configured
    elif stored is None or configured.id != stored.configured or configured.id == stored.active_id:
        return configured, configured.id
    try:
        return stored.active.open(), stored.configured
    except GaugewatchError as error:
        raise CorruptStateError(str(error)) from None
