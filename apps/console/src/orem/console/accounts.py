"""Users and their sessions. Only hashes of passwords and of session tokens are stored."""

import hashlib
import hmac
import secrets
import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

from orem.common.errors import InputError

FIRST_OPERATOR = "operator"
SHORTEST_PASSWORD = 10
_LONGEST_NAME = 100
_SCHEMA = """
CREATE TABLE IF NOT EXISTS users (
    name TEXT PRIMARY KEY, participant TEXT, salt BLOB NOT NULL, hash BLOB NOT NULL);
CREATE TABLE IF NOT EXISTS sessions (
    hash TEXT PRIMARY KEY, name TEXT NOT NULL, expires REAL NOT NULL);
"""


@dataclass(frozen=True)
class User:
    name: str
    participant: str | None  # None: an operator

    @property
    def is_operator(self) -> bool:
        return self.participant is None


def _stretched(password: str, salt: bytes) -> bytes:
    return hashlib.scrypt(password.encode(errors="replace"), salt=salt, n=2**14, r=8, p=5)


def _digest(token: str) -> str:
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()


def _salted(password: str) -> tuple[bytes, bytes]:
    if len(password) < SHORTEST_PASSWORD:
        raise InputError(f"a password has at least {SHORTEST_PASSWORD} characters")
    salt = secrets.token_bytes(16)
    return salt, _stretched(password, salt)


class Accounts:
    def __init__(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self._file = folder / "console.sqlite"
        self._file.touch(mode=0o600)
        with self._open() as database:
            database.executescript(_SCHEMA)

    @contextmanager
    def _open(self) -> Iterator[sqlite3.Connection]:
        with closing(sqlite3.connect(self._file, timeout=30)) as database, database:
            yield database

    def users(self) -> list[User]:
        with self._open() as database:
            rows = database.execute("SELECT name, participant FROM users ORDER BY name")
            return [User(*row) for row in rows]

    def add(self, user: User, password: str) -> None:
        for text in (user.name, *([] if user.participant is None else [user.participant])):
            if not (0 < len(text) <= _LONGEST_NAME and text.isprintable() and text == text.strip()):
                raise InputError(f"{text!r} must be one line of 1 to {_LONGEST_NAME} characters")
        row = (user.name, user.participant, *_salted(password))
        try:
            with self._open() as database:
                database.execute("INSERT INTO users VALUES (?, ?, ?, ?)", row)
        except sqlite3.IntegrityError:
            raise InputError(f"there is a user {user.name!r} already") from None

    def set_password(self, name: str, password: str) -> None:
        self._change(name, "UPDATE users SET salt = ?, hash = ? WHERE name = ?", *_salted(password))

    def remove(self, name: str) -> None:
        self._change(name, "DELETE FROM users WHERE name = ?")

    def _change(self, name: str, statement: str, *values: bytes) -> None:
        """Also ends the user's sessions."""
        with self._open() as database:
            if not database.execute(statement, (*values, name)).rowcount:
                raise InputError(f"there is no user {name!r}")
            database.execute("DELETE FROM sessions WHERE name = ?", (name,))

    def sign_in(self, name: str, password: str, hours: float) -> str | None:
        """A new session's token, if the password is right."""
        with self._open() as database:
            row = database.execute("SELECT salt, hash FROM users WHERE name = ?", (name,))
            salt, wanted = row.fetchone() or (b"", b"")
        # An unknown name takes as long as a known one.
        if not hmac.compare_digest(_stretched(password, salt), wanted):
            return None
        token, now = secrets.token_urlsafe(32), time.time()
        with self._open() as database:
            database.execute("DELETE FROM sessions WHERE expires < ?", (now,))
            session = (_digest(token), name, now + hours * 3600)
            database.execute("INSERT INTO sessions VALUES (?, ?, ?)", session)
        return token

    def sign_out(self, token: str) -> None:
        with self._open() as database:
            database.execute("DELETE FROM sessions WHERE hash = ?", (_digest(token),))

    def user_of(self, token: str) -> User | None:
        query = (
            "SELECT name, participant FROM sessions JOIN users USING (name) "
            "WHERE sessions.hash = ? AND expires > ?"
        )
        with self._open() as database:
            row = database.execute(query, (_digest(token), time.time())).fetchone()
        return User(*row) if row else None
