"""Test a gateway's files as the user that its service runs as, since root can read anything."""

import os
import pwd
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..bundle.loading import MODEL_FILE, SPEC_FILE
from ..gateway.config import GatewayConfig
from ..gateway.storage.schema import STATE_FILE

USER = "gaugewatch"
SETTINGS = Path("/etc/gaugewatch")

_MADE_BY_SYSTEMD = "/var/lib/gaugewatch*"


def service_account() -> pwd.struct_passwd | None:
    """The service's user, if there is one and this process can act as it."""
    try:
        return pwd.getpwnam(USER) if os.geteuid() == 0 else None
    except KeyError:
        return None


def denied_files(account: pwd.struct_passwd, path: Path, config: GatewayConfig) -> list[str]:
    """A sentence for each file that the settings at `path` need, and the account cannot use."""
    state = Path(config.state_dir)
    readable = [file for file in _read_files(path.absolute(), config) if file.exists()]
    if state.exists():
        writable = [state, *state.glob(STATE_FILE), *state.glob("lock")]
    elif state.match(_MADE_BY_SYSTEMD):
        writable = []
    else:
        writable = [next(folder for folder in state.parents if folder.exists())]
    with _acting_as(account):
        return [
            f"the user {account.pw_name} cannot {verb} {file}"
            for verb, mode, files in (("read", os.R_OK, readable), ("write", os.W_OK, writable))
            for file in files
            if not os.access(file, mode, effective_ids=True)
        ]


def _read_files(path: Path, config: GatewayConfig) -> list[Path]:
    """A credential is not among them, since systemd reads that as root."""
    named = [config.deploy.public_key] if config.deploy else []
    for broker in config.inputs_by_broker():
        tls = broker.security
        own = (broker.password_file, *((tls.ca_file, tls.cert_file, tls.key_file) if tls else ()))
        named += filter(None, own)
    if config.bundle:
        named += (f"{config.bundle}/{name}" for name in (SPEC_FILE, MODEL_FILE))
    return [path, *map(Path, dict.fromkeys(named))]


@contextmanager
def _acting_as(account: pwd.struct_passwd) -> Iterator[None]:
    groups, group = os.getgroups(), os.getegid()
    try:
        os.initgroups(account.pw_name, account.pw_gid)
        os.setegid(account.pw_gid)
        os.seteuid(account.pw_uid)
        yield
    finally:
        os.seteuid(0)
        os.setegid(group)
        os.setgroups(groups)
