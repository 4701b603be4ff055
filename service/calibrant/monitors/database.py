"""Connections to SQLite or PostgreSQL: durable transactions, migration on first use, and failure as one error."""

import logging
import sqlite3
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from sqlalchemy import Connection, create_engine, event, exc, make_url, text

from calibrant.monitors.errors import StoreUnavailableError

_WAIT_SECONDS = 10
_CONNECT_SECONDS = 3
# "CALB": the PostgreSQL advisory lock that is held to migrate, or to add a monitor.
_ADVISORY_LOCK = 0x43414C42

_log = logging.getLogger(__name__)
_alembic_is_running = threading.Lock()  # Alembic keeps its context in a global.


class Database:
    def __init__(self, url: str) -> None:
        address = make_url(url)
        self._file = Path(address.database or "") if address.get_backend_name() == "sqlite" else None
        self._is_migrated = False
        if self._file is None:
            patience = {
                "connect_timeout": _CONNECT_SECONDS,
                "tcp_user_timeout": 1000 * _WAIT_SECONDS,
                "keepalives_idle": _WAIT_SECONDS,
            }
            arguments: dict[str, Any] = {key: value for key, value in patience.items() if key not in address.query}
            address = address.set(drivername="postgresql+psycopg")
        else:
            arguments = {"timeout": _WAIT_SECONDS, "isolation_level": None}
        self._engine = create_engine(address, connect_args=arguments, pool_pre_ping=True, hide_parameters=True)
        if self._file is not None:
            event.listen(self._engine, "connect", _prepare_sqlite)

    @property
    def exists(self) -> bool:
        """False until the first write creates a SQLite file."""
        return self._file is None or self._file.exists()

    @contextmanager
    def transaction(self, *, write: bool) -> Iterator[Connection]:
        """Reads see one moment. Writes are on disk when the block ends."""
        try:
            if not self._is_migrated:
                self._migrate()
            with self._begin(write) as connection:
                yield connection
        except (exc.DBAPIError, exc.TimeoutError, sqlite3.Error, OSError) as error:
            _log.warning("The database is unavailable (%s)", type(getattr(error, "orig", error)).__name__)
            raise StoreUnavailableError(
                "The monitors' database is unavailable. Try again, with the same Idempotency-Key for a write."
            ) from error

    def lock_out_others(self, connection: Connection) -> None:
        """Until the transaction ends. SQLite's writers already go one at a time."""
        if self._file is None:
            connection.execute(text("SELECT pg_advisory_xact_lock(:key)"), {"key": _ADVISORY_LOCK})

    def close(self) -> None:
        self._engine.dispose()

    @contextmanager
    def _begin(self, write: bool) -> Iterator[Connection]:
        with self._engine.begin() as connection:
            if self._file is not None:
                connection.exec_driver_sql("BEGIN IMMEDIATE" if write else "BEGIN")
            else:
                connection.exec_driver_sql(
                    f"SET TRANSACTION ISOLATION LEVEL {'READ COMMITTED' if write else 'REPEATABLE READ'};"
                    f"SET LOCAL lock_timeout = '{_WAIT_SECONDS}s';"
                    "SELECT set_config('synchronous_commit', 'on', true) "
                    "WHERE current_setting('synchronous_commit') = 'off'"
                )
            yield connection

    def _migrate(self) -> None:
        from alembic import command
        from alembic.config import Config
        from alembic.util import CommandError

        if self._file is not None:
            self._file.parent.mkdir(parents=True, exist_ok=True)
        config = Config()
        config.set_main_option("script_location", "calibrant.monitors:migrations")
        with self._begin(write=True) as connection:
            self.lock_out_others(connection)
            config.attributes["connection"] = connection
            try:
                with _alembic_is_running:
                    command.upgrade(config, "head")
            except CommandError as error:
                raise StoreUnavailableError(
                    "The database was written by a newer Calibrant. Upgrade this one."
                ) from error
        self._is_migrated = True


def _prepare_sqlite(connection: sqlite3.Connection, _: object) -> None:
    # Switching to the write-ahead log does not wait for other connections as statements do.
    deadline = time.monotonic() + _WAIT_SECONDS
    while True:
        try:
            connection.execute("PRAGMA journal_mode = WAL")
            break
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                raise
            time.sleep(0.01)
    connection.execute("PRAGMA synchronous = FULL")
    connection.execute("PRAGMA foreign_keys = ON")
