"""The fleet's secret key, and the orders that are signed with it."""

import os
import time
from pathlib import Path
from typing import Literal

from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization as pem
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from gaugewatch_edge.bundle.loading import MODEL_FILE, SPEC_FILE, Bundle
from gaugewatch_edge.errors import GaugewatchError
from gaugewatch_edge.gateway.deployment.instructions import Instruction
from gaugewatch_edge.gateway.deployment.orders import DeploymentOrder, check_order_size, seal
from gaugewatch_edge.gateway.deployment.remote import MAGIC, SignedInstruction
from gaugewatch_edge.gateway.storage.bundles import PackedBundle


def make_keys(private: Path, public: Path) -> None:
    """Write a new pair. Only its owner can read the private one, and neither replaces a file."""
    if taken := [path for path in (private, public) if path.exists()]:
        raise GaugewatchError(
            f"{taken[0]}: exists, and gateways may depend on it; choose another name"
        )
    key = Ed25519PrivateKey.generate()
    try:
        with open(private, "xb", opener=lambda path, flags: os.open(path, flags, 0o600)) as file:
            file.write(private_text(key).encode())
        public.write_text(public_text(key))
    except OSError as error:
        raise GaugewatchError(f"{error.filename}: cannot be written: {error.strerror}") from None


def private_text(key: Ed25519PrivateKey) -> str:
    """What deploy.key holds."""
    return key.private_bytes(pem.Encoding.PEM, pem.PrivateFormat.PKCS8, pem.NoEncryption()).decode()


def public_text(key: Ed25519PrivateKey) -> str:
    """What deploy.pub holds."""
    form = pem.PublicFormat.SubjectPublicKeyInfo
    return key.public_key().public_bytes(pem.Encoding.PEM, form).decode()


def load_private_key(path: Path) -> Ed25519PrivateKey:
    """Read a PEM file."""
    try:
        key = pem.load_pem_private_key(path.read_bytes(), None)
    except OSError as error:
        raise GaugewatchError(f"{path}: cannot be read: {error.strerror}") from None
    except (ValueError, TypeError, UnsupportedAlgorithm):
        key = None
    if not isinstance(key, Ed25519PrivateKey):
        raise GaugewatchError(f"{path}: not an Ed25519 private key; `gaugewatch keygen` makes one")
    return key


def sign_instruction(site: str, instruction: Instruction, key: Ed25519PrivateKey) -> bytes:
    """An operator's instruction, dated now."""
    return seal(SignedInstruction(site, time.time_ns() // 1000, instruction), key, MAGIC)


def why_too_old(version: str | None, runs: int, needed: int) -> str | None:
    """Why a gateway that runs bundles up to format `runs` would refuse one, if it would."""
    if runs >= needed:
        return None
    return (
        f"its gateway is too old: gaugewatch {version or 'of unknown version'} runs bundles up to "
        f"format {runs}, and this is format {needed}. Upgrade the gateway, or train with "
        "--method field and no suspect range"
    )


def sign_deployment(
    site: str, bundle: Bundle | None, key: Ed25519PrivateKey, older: bool = False
) -> bytes:
    """An order to install a bundle, or with none to roll back. It is dated now."""
    packed = bundle and PackedBundle.of(bundle)
    files = {SPEC_FILE: packed.spec, MODEL_FILE: packed.model} if packed else {}
    action: Literal["install", "rollback"] = "install" if bundle else "rollback"
    sealed = seal(DeploymentOrder(site, time.time_ns() // 1000, action, files, older), key)
    check_order_size(sealed)
    return sealed
