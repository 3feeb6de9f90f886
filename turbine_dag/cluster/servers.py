"""A private Redis and Postgres on loopback, with their data and password in the farm."""

import os
import secrets
import shutil
import signal
import socket
import subprocess
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from turbine_dag.errors import InputError

LOOPBACK = "127.0.0.1"

_DEBIAN_POSTGRES = Path("/usr/lib/postgresql")
_START_SECONDS = 60
_STOP_SECONDS = 30


@contextmanager
def local_servers(folder: Path) -> Iterator[dict[str, str]]:
    """Run both for as long as the block lasts. Yields the variables that point at them."""
    redis, postgres = _program("redis-server"), _program("postgres")
    folder.mkdir(exist_ok=True)
    password = _password(folder / "password")
    with ExitStack() as stack:
        redis_port = _free_port()
        settings = f'bind {LOOPBACK}\nport {redis_port}\nrequirepass {password}\nsave ""\n'
        _write_private(folder / "redis.conf", settings)
        log = folder / "redis.log"
        broker = stack.enter_context(running([redis, folder / "redis.conf"], log, cwd=folder))
        _wait_until_ready(broker, log, "Ready to accept connections")

        postgres_port, data, log = _free_port(), folder / "postgres", folder / "postgres.log"
        _create_database(postgres, data, password)
        command = [
            str(postgres),
            "-D",
            str(data),
            "-h",
            LOOPBACK,
            "-p",
            str(postgres_port),
            "-k",
            "",
        ]
        database = stack.enter_context(running(command, log, **_as_database_owner()))
        _wait_until_ready(database, log, "ready to accept connections")
        broker_url = f"redis://:{password}@{LOOPBACK}:{redis_port}/0"
        yield {
            "CELERY_BROKER_URL": broker_url,
            "CELERY_RESULT_BACKEND": broker_url,
            "TURBINE_DAG_POSTGRES_URL": (
                f"postgresql+psycopg2://dagster:{password}@{LOOPBACK}:{postgres_port}/postgres"
            ),
        }


@contextmanager
def running(command: Sequence[str | Path], log: Path, **options: Any) -> Iterator[subprocess.Popen]:
    """A process that is stopped when the block ends. Ctrl-C reaches only its parent."""
    with log.open("w") as output:
        process = subprocess.Popen(
            command, stdout=output, stderr=output, stdin=subprocess.DEVNULL,
            start_new_session=True, **options,
        )  # fmt: skip
    try:
        yield process
    finally:
        process.send_signal(signal.SIGINT)
        try:
            process.wait(_STOP_SECONDS)
        except subprocess.TimeoutExpired:
            os.killpg(process.pid, signal.SIGKILL)
            process.wait()


def _program(name: str) -> Path:
    """Debian keeps Postgres's server programs off the PATH."""
    found = shutil.which(name) or max(_DEBIAN_POSTGRES.glob(f"*/bin/{name}"), default=None)
    if not found:
        raise InputError(
            f"{name} is not installed. On Debian: apt-get install redis-server postgresql"
        )
    return Path(found)


def _as_database_owner() -> dict[str, Any]:
    """Postgres refuses to run as root. It is told to speak English, since we read its log."""
    owner = (
        {"user": "postgres", "group": "postgres", "extra_groups": []} if os.geteuid() == 0 else {}
    )
    return {"cwd": "/", "env": os.environ | {"LC_ALL": "C"}, **owner}


def _create_database(postgres: Path, data: Path, password: str) -> None:
    if (data / "PG_VERSION").exists():
        return
    data.mkdir(mode=0o700, exist_ok=True)
    password_file = data.with_name("initial-password")
    _write_private(password_file, password)
    owner = _as_database_owner()
    for path in (data, password_file) if "user" in owner else ():
        shutil.chown(path, "postgres", "postgres")
    command: list[str | Path] = [
        postgres.resolve().with_name("initdb"),
        "-D",
        data,
        "-U",
        "dagster",
        "-E",
        "UTF8",
    ]
    command += ["--auth", "scram-sha-256", "--pwfile", password_file]
    result = subprocess.run(command, capture_output=True, text=True, **owner)
    password_file.unlink()
    if result.returncode:
        raise InputError(
            f"Postgres could not set up {data}: {result.stderr.strip()}. Start the cluster as "
            "an ordinary user, or let the user postgres enter the farm's folder."
        )


def _password(path: Path) -> str:
    if not path.exists():
        _write_private(path, secrets.token_hex(16))
    return path.read_text()


def _write_private(path: Path, text: str) -> None:
    path.touch(mode=0o600)
    path.write_text(text)


def _free_port() -> int:
    with socket.socket() as probe:
        probe.bind((LOOPBACK, 0))
        return probe.getsockname()[1]


def _wait_until_ready(process: subprocess.Popen, log: Path, ready: str) -> None:
    deadline = time.monotonic() + _START_SECONDS
    while ready not in log.read_text(errors="replace"):
        if process.poll() is not None or time.monotonic() > deadline:
            raise InputError(f"A server of the cluster did not start. {log} says why.")
        time.sleep(0.1)
