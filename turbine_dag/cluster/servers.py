"""A private Redis and Postgres on loopback, with their data and password in the farm."""

import os
import secrets
import shutil
import socket
import subprocess
from pathlib import Path
from typing import Any

from turbine_dag.errors import InputError
from turbine_dag.unattended.processes import Child, Supervisor

LOOPBACK = "127.0.0.1"

_DEBIAN_POSTGRES = Path("/usr/lib/postgresql")


def start_servers(supervisor: Supervisor, folder: Path) -> dict[str, str]:
    """Returns the variables that point at them."""
    redis, postgres = _program("redis-server"), _program("postgres")
    folder.mkdir(exist_ok=True)
    password = _password(folder / "password")

    redis_port = free_port()
    settings = f'bind {LOOPBACK}\nport {redis_port}\nrequirepass {password}\nsave ""\n'
    _write_private(folder / "redis.conf", settings)
    # It takes an argument for a pattern, so it reads the file from its input.
    with (folder / "redis.conf").open("rb") as config:
        options = {"cwd": folder, "stdin": config}
        _start(supervisor, Child("Redis", [redis, "-"], folder / "redis.log", options=options))

    postgres_port, data = free_port(), folder / "postgres"
    _create_database(postgres, data, password)
    command = [str(postgres), "-D", str(data), "-h", LOOPBACK, "-p", str(postgres_port), "-k", ""]
    log = folder / "postgres.log"
    _start(supervisor, Child("Postgres", command, log, options=_as_database_owner()))

    broker_url = f"redis://:{password}@{LOOPBACK}:{redis_port}/0"
    return {
        "CELERY_BROKER_URL": broker_url,
        "CELERY_RESULT_BACKEND": broker_url,
        "TURBINE_DAG_POSTGRES_URL": (
            f"postgresql+psycopg2://dagster:{password}@{LOOPBACK}:{postgres_port}/postgres"
        ),
    }


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind((LOOPBACK, 0))
        return probe.getsockname()[1]


def _start(supervisor: Supervisor, server: Child) -> None:
    def is_ready() -> bool:
        assert server.log
        return b"ready to accept connections" in server.log.read_bytes().lower()

    supervisor.start(server, is_ready)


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
