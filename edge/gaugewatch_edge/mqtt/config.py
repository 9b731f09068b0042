"""The `broker` key, which every settings file has."""

from pathlib import Path
from typing import Annotated, Literal

from msgspec import Meta, structs

from ..settings import Port, Settings, Text


class TlsConfig(Settings, frozen=True):
    """The broker's certificate and host name are always checked."""

    ca_file: Text | None = None
    cert_file: Text | None = None
    key_file: Text | None = None

    def __post_init__(self) -> None:
        if self.key_file and not self.cert_file:
            raise ValueError("key_file needs cert_file")


class BrokerConfig(Settings, frozen=True):
    """Where the broker is, and how to log in."""

    host: Text = "127.0.0.1"
    port: Port | None = None
    protocol: Literal["auto", "3.1.1", "5"] = "auto"
    client_id: Text | None = None
    keepalive: Annotated[int, Meta(ge=1, le=65_535)] = 30
    tls: TlsConfig | bool | None = None
    username: Text | None = None
    password_file: Text | None = None
    password_credential: Text | None = None

    def __post_init__(self) -> None:
        if self.password_file and self.password_credential:
            raise ValueError("give password_file or password_credential, not both")
        if (self.password_file or self.password_credential) and not self.username:
            raise ValueError("a password needs a username")

    @property
    def security(self) -> TlsConfig | None:
        """The TLS settings, if TLS is on. It is on port 8883, unless it is turned off."""
        if isinstance(self.tls, TlsConfig):
            return self.tls
        return TlsConfig() if self.tls or (self.tls is None and self.port == 8883) else None

    @property
    def address(self) -> tuple[str, int]:
        """The host and port."""
        return self.host, self.port or (8883 if self.security else 1883)

    def __str__(self) -> str:
        return "{}:{}".format(*self.address)

    def relative_to(self, folder: Path) -> "BrokerConfig":
        """With its files' paths taken from `folder`."""

        def placed(path: str | None) -> str | None:
            return path and str(folder / path)

        tls = self.tls
        if isinstance(tls, TlsConfig):
            tls = TlsConfig(*map(placed, structs.astuple(tls)))
        return structs.replace(self, tls=tls, password_file=placed(self.password_file))
