"""Connect to the office's database, and bring it up to this release's version."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, Engine, create_engine, event, inspect, make_url, text
from sqlalchemy.exc import ArgumentError, DBAPIError, SQLAlchemyError

from gaugewatch_edge.daemon.state_folder import sync_log
from gaugewatch_edge.errors import GaugewatchError

from ..config import OfficeConfig

VERSION = "1"
DATABASE_FILE = "office.sqlite"

_MIGRATION_LOCK = 0x67617567  # any number that is the office's own
_SQLITE_WAIT_SECONDS = 30
_PRAGMAS = (
    "journal_mode = WAL",
    "synchronous = FULL",  # a message is acknowledged once it is committed
    "foreign_keys = ON",
    "wal_autocheckpoint = 10000",
    "journal_size_limit = 64000000",
)


def open_database(config: OfficeConfig, migrate: bool = False) -> Engine:
    """Without `migrate`, a database that is absent or of another version is refused."""
    file = Path(config.state_dir, DATABASE_FILE)
    if not (config.database or migrate or file.exists()):
        raise GaugewatchError(
            f"{file}: no database can be read there; has `gaugewatch office` run with these "
            "settings, and do you need sudo?"
        )
    engine = _postgresql(config.database) if config.database else _sqlite(file)
    try:
        if migrate and not config.database:
            sync_log(file)
        with engine.connect() as connection:
            found = _version(connection)
            if found != VERSION:
                _check_migratable(found, migrate, name_of(engine))
                _migrate(connection)
    except (SQLAlchemyError, sqlite3.Error, GaugewatchError) as error:
        engine.dispose()
        if isinstance(error, GaugewatchError):
            raise
        raise DatabaseUnavailableError(describe_failure(engine, error)) from None
    return engine


@contextmanager
def transaction(config: OfficeConfig, migrate: bool = False) -> Iterator[Connection]:
    """Open the database for one piece of work, which is committed if it succeeds."""
    engine = open_database(config, migrate)
    try:
        with engine.begin() as connection:
            yield connection
    except SQLAlchemyError as error:
        raise GaugewatchError(describe_failure(engine, error)) from None
    finally:
        engine.dispose()


class DatabaseUnavailableError(GaugewatchError):
    """The database does not answer, or refuses. Unlike a mistake in a file, that may pass."""


def name_of(engine: Engine) -> str:
    """What to call the database in a message. It holds no password."""
    url = engine.url
    if engine.dialect.name == "sqlite":
        return str(url.database)
    return f"database {url.database} at {url.host or url.query.get('host', 'this computer')}"


def describe_failure(engine: Engine, error: SQLAlchemyError | sqlite3.Error) -> str:
    """The cause in one line, without the statement and its values."""
    cause = error.orig if isinstance(error, DBAPIError) else error
    return f"{name_of(engine)}: {(str(cause).strip().splitlines() or ['no reason given'])[0]}"


def _sqlite(file: Path) -> Engine:
    url = URL.create("sqlite", database=str(file))
    engine = create_engine(url, connect_args={"timeout": _SQLITE_WAIT_SECONDS})

    @event.listens_for(engine, "connect")
    def prepare(connection: Any, _: Any) -> None:
        for pragma in _PRAGMAS:
            connection.execute(f"PRAGMA {pragma}")

    return engine


def _postgresql(address: str) -> Engine:
    try:
        url = make_url(address).set(drivername="postgresql+psycopg")
    except (ArgumentError, ValueError):
        raise GaugewatchError("database must be like postgresql://user@host:5432/name") from None
    options = {"connect_timeout": 10, "client_encoding": "utf8"}
    return create_engine(url, pool_pre_ping=True, connect_args=options)


def _version(connection: Connection) -> str | None:
    if not inspect(connection).has_table("alembic_version"):
        return None
    return connection.scalar(text("SELECT version_num FROM alembic_version"))


def _check_migratable(found: str | None, allowed: bool, name: str) -> None:
    if found and not (found.isdecimal() and int(found) < int(VERSION)):
        raise GaugewatchError(
            f"{name}: has version {found}, and this gaugewatch reads up to {VERSION}; upgrade "
            "gaugewatch, or give the office a database of its own"
        )
    if not allowed:
        raise GaugewatchError(f"{name}: is not ready; start `gaugewatch office` once to prepare it")


def _migrate(connection: Connection) -> None:
    """All in one transaction, so that a kill leaves the old version or the new."""
    from alembic import command
    from alembic.config import Config

    if connection.dialect.name == "sqlite":
        connection.exec_driver_sql("BEGIN IMMEDIATE")  # its driver begins none before a CREATE
    else:
        connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_MIGRATION_LOCK})")
    settings = Config(attributes={"connection": connection})
    scripts = str(Path(__file__).with_name("migrations"))
    settings.set_main_option("script_location", scripts.replace("%", "%%"))
    command.upgrade(settings, VERSION)
    connection.commit()
