"""The key that signs deployments."""

import os
from pathlib import Path

from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization as pem
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from gaugewatch_edge.errors import GaugewatchError


def make_keys(private: Path, public: Path) -> None:
    """Write a new pair. Only its owner can read the private one, and neither replaces a file."""
    if taken := [path for path in (private, public) if path.exists()]:
        raise GaugewatchError(
            f"{taken[0]}: exists, and gateways may depend on it; choose another name"
        )
    key = Ed25519PrivateKey.generate()
    try:
        with open(private, "xb", opener=lambda path, flags: os.open(path, flags, 0o600)) as file:
            file.write(
                key.private_bytes(pem.Encoding.PEM, pem.PrivateFormat.PKCS8, pem.NoEncryption())
            )
        public.write_bytes(
            key.public_key().public_bytes(pem.Encoding.PEM, pem.PublicFormat.SubjectPublicKeyInfo)
        )
    except OSError as error:
        raise GaugewatchError(f"{error.filename}: cannot be written: {error.strerror}") from None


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
