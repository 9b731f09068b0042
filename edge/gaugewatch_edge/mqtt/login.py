"""Load the password and certificates that a broker's settings name."""

import os
import re
import ssl
from dataclasses import dataclass, field
from pathlib import Path

from ..errors import GaugewatchError
from ..settings import decode_text
from .config import BrokerConfig, TlsConfig

UNITS = Path("/etc/systemd/system")


@dataclass(frozen=True)
class Login:
    """All that is needed to connect."""

    broker: BrokerConfig
    password: str | None = field(default=None, repr=False)
    context: ssl.SSLContext | None = None


def load_login(broker: BrokerConfig) -> Login:
    """Read the files as they are now."""
    tls = broker.security
    return Login(broker, _password(broker), None if tls is None else _context(tls))


def _password(broker: BrokerConfig) -> str | None:
    path = broker.password_file
    if broker.password_credential:
        path = _credential(broker.password_credential)
    try:
        return None if path is None else decode_text(Path(path).read_bytes()).rstrip("\r\n")
    except OSError as error:
        raise GaugewatchError(f"{path}: the password cannot be read: {error.strerror}") from None


def _credential(name: str) -> str:
    """systemd gives a service its credentials. In a shell, the file is looked up in the units."""
    if "CREDENTIALS_DIRECTORY" in os.environ:
        return str(Path(os.environ["CREDENTIALS_DIRECTORY"], name))
    units = [*UNITS.glob("gaugewatch*.service"), *UNITS.glob("gaugewatch*.service.d/*.conf")]
    line = re.compile(rf"^LoadCredential={re.escape(name)}:(/[^%\n]*?)\s*$", re.MULTILINE)
    readable = (unit for unit in units if os.access(unit, os.R_OK))
    files = {file for unit in readable for file in line.findall(decode_text(unit.read_bytes()))}
    if len(files) != 1:
        raise GaugewatchError(
            f"broker.password_credential is set, but there is no $CREDENTIALS_DIRECTORY, and not "
            f"just one LoadCredential={name}:FILE in the units; add that with `systemctl edit "
            f"gaugewatch`, or set CREDENTIALS_DIRECTORY to the folder that holds {name}"
        )
    return files.pop()


def _context(tls: TlsConfig) -> ssl.SSLContext:
    files = tls.ca_file
    try:
        context = ssl.create_default_context(cafile=tls.ca_file)
        if tls.cert_file:
            files = " and ".join(filter(None, (tls.cert_file, tls.key_file)))
            # An empty password, or OpenSSL would ask for one at a terminal that is not there.
            context.load_cert_chain(tls.cert_file, tls.key_file, password="")
    except OSError as error:
        raise GaugewatchError(f"broker.tls: {files}: cannot be loaded: {error.strerror}") from None
    return context
