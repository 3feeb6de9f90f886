"""Throwaway PostgreSQL and MariaDB servers on loopback, for the tests and the benchmark."""

import os
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import sqlalchemy as sa

PASSWORD = "p@ss/w:rd 7"


def program(name):
    """None if it is not installed. Debian keeps servers off an ordinary user's PATH."""
    folders = [
        os.environ["PATH"],
        "/usr/sbin",
        *map(str, Path("/usr/lib").glob("postgresql/*/bin")),
    ]
    return shutil.which(name, path=os.pathsep.join(folders))


@contextmanager
def postgresql():
    with _home("postgres") as (home, port, owner):
        (home / "password").write_text(PASSWORD)
        setup = ["-U", "scada", "-E", "UTF8", "--auth=scram-sha-256", "--pwfile=password", "-N"]
        subprocess.run([program("initdb"), "data", *setup], check=True, **owner)
        command = [
            program("postgres"),
            "-D",
            "data",
            "-h",
            "127.0.0.1",
            f"-p{port}",
            "-k",
            "",
            "-F",
        ]
        url = sa.URL.create("postgresql+psycopg2", "scada", PASSWORD, "127.0.0.1", port, "postgres")
        with _serving(command, url, signal.SIGINT, owner):
            yield url


@contextmanager
def mariadb():
    with _home("mysql") as (home, port, owner):
        data = ["--no-defaults", f"--datadir={home}/data", "--innodb-log-file-size=8M"]
        subprocess.run(
            [program("mariadb-install-db"), *data, "--skip-test-db"], check=True, **owner
        )
        (home / "start.sql").write_text(
            f"create database farm;\ncreate user scada@'127.0.0.1' identified by '{PASSWORD}';\n"
            "grant all on farm.* to scada@'127.0.0.1';\n"
        )
        command = [program("mariadbd"), *data, "--bind-address=127.0.0.1", f"--port={port}"]
        command += [f"--socket={home}/socket", f"--init-file={home}/start.sql"]
        url = sa.URL.create("mysql+pymysql", "scada", PASSWORD, "127.0.0.1", port, "farm")
        with _serving([*command, "--skip-name-resolve"], url, signal.SIGTERM, owner):
            yield url


@contextmanager
def _home(user):
    """A folder, a free port, and how to start a program there. Neither server runs as root."""
    with tempfile.TemporaryDirectory() as folder:
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            port = probe.getsockname()[1]
        owner = {"cwd": folder, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        if os.geteuid() == 0:
            shutil.chown(folder, user)
            owner |= {"user": user, "group": user, "extra_groups": []}
        yield Path(folder), port, owner


@contextmanager
def _serving(command, url, stop, owner):
    server, deadline = subprocess.Popen(command, **owner), time.monotonic() + 90
    try:
        while not _answers(url):
            assert server.poll() is None and time.monotonic() < deadline, "it did not start"
            time.sleep(0.2)
        yield
    finally:
        server.send_signal(stop)
        server.wait(60)


def _answers(url):
    with suppress(sa.exc.OperationalError), sa.create_engine(url, poolclass=sa.NullPool).connect():
        return True
    return False
