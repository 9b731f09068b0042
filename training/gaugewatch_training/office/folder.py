"""The office's state folder: its lock, its secrets, and each site's files."""

import hashlib
import re
import secrets
from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from gaugewatch_edge.daemon.state_folder import claim
from gaugewatch_edge.errors import GaugewatchError
from gaugewatch_edge.files import make_folder, replacing, writing_text
from gaugewatch_training.signing import load_private_key, private_text, public_text

from .config import OfficeConfig


class StateFolder:
    """Whatever it should hold and does not is made when it is first asked for."""

    def __init__(self, config: OfficeConfig) -> None:
        self.path, self._key = Path(config.state_dir), config.key

    def make(self) -> None:
        """Make the folder, for this user alone, unless it is there."""
        try:
            self.path.mkdir(mode=0o700, parents=True, exist_ok=True)
            make_folder(self.path)
        except OSError as error:
            raise self._unusable(error) from None

    def claim(self) -> BinaryIO:
        """Keep a second office out, until the file is closed or the process ends."""
        self.make()
        return claim(self.path, "another office; stop that one first")

    def signing_key(self) -> Ed25519PrivateKey:
        """The configured key, or else the folder's own. deploy.pub is written to match."""
        if not self._key:
            self._secret("deploy.key", lambda: private_text(Ed25519PrivateKey.generate()))
        key = load_private_key(Path(self._key or self.path / "deploy.key"))
        with writing_text(self.path / "deploy.pub") as file:
            file.write(public_text(key))
        return key

    def cookie_secret(self) -> str:
        """Signs the logins' cookies."""
        return self._secret("cookie-secret", lambda: secrets.token_hex(32))

    def client_id(self) -> str:
        """The name under which the broker keeps messages while the office is away."""
        return self._secret("client-id", lambda: f"gaugewatch-office-{secrets.token_hex(4)}")

    def site(self, name: str) -> Path:
        """A site's own folder, which may not be there yet. Its name comes from the broker."""
        if not re.fullmatch(r"[a-z0-9][a-z0-9_-]{0,59}", name):
            plain = re.sub(r"[^A-Za-z0-9_-]", "_", name)[:60]
            name = f"{plain}~{hashlib.sha256(name.encode()).hexdigest()[:16]}"
        return self.path / "sites" / name

    def _secret(self, name: str, invent: Callable[[], str]) -> str:
        path = self.path / name
        if not path.exists() or not path.stat().st_size:
            with replacing(path) as draft:
                draft.touch(mode=0o600)
                draft.write_text(invent())
        try:
            return path.read_text(errors="replace").strip()
        except OSError as error:
            raise self._unusable(error) from None

    def _unusable(self, error: OSError) -> GaugewatchError:
        return GaugewatchError(f"state_dir {self.path}: cannot be used: {error.strerror}")
