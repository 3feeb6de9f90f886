import runpy
import select
import socket
import socketserver
import threading
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest
import sqlalchemy as sa

SERVERS = runpy.run_path(str(Path(__file__).with_name("servers.py")))
PROGRAMS = {"postgresql": "initdb", "mariadb": "mariadbd"}


class Database:
    """A database that a test writes to, and the `url` by which a farm reads it."""

    def __init__(self, engine, url, line=None):
        self.engine, self.url, self.line = engine, url, line

    def run(self, sql, rows=None):
        with self.engine.begin() as connection:
            result = connection.execute(sa.text(sql), rows)
            return result.all() if result.returns_rows else None

    def fill(self, table, columns, rows):
        """`columns` is as in CREATE TABLE, where `stamp` is a timestamp with no zone."""
        stamp = "datetime" if self.engine.name == "mysql" else "timestamp"
        self.run(f"create table if not exists {table} ({columns.replace('stamp', stamp)})")
        marks = ", ".join(f":{place}" for place in range(len(rows[0])))
        values = [{str(place): value for place, value in enumerate(row)} for row in rows]
        self.run(f"insert into {table} values ({marks})", values)


@pytest.fixture(
    scope="module", params=["sqlite", *(pytest.param(n, marks=pytest.mark.soak) for n in PROGRAMS)]
)
def server(request):
    if request.param == "sqlite":
        yield None
    elif not SERVERS["program"](PROGRAMS[request.param]):
        pytest.skip(f"{request.param} is not installed")
    else:
        with SERVERS[request.param]() as url:
            yield url


@pytest.fixture
def sqlite(tmp_path):
    path = tmp_path / "a%20b #1.db"
    engine = sa.create_engine(sa.URL.create("sqlite", database=str(path)), poolclass=sa.NullPool)
    sa.event.listen(engine, "connect", lambda made, _: made.execute("pragma synchronous = off"))
    return Database(engine, f"sqlite:///{path}")


@pytest.fixture
def database(server, sqlite, monkeypatch):
    if server is None:
        yield sqlite
        return
    monkeypatch.setenv("SCADA_PASSWORD", server.password)
    engine = sa.create_engine(server, poolclass=sa.NullPool)
    with relay(server.port) as line:
        place = f"127.0.0.1:{line.server_address[1]}/{server.database}"
        yield Database(engine, f"{engine.name}://scada:${{SCADA_PASSWORD}}@{place}", line)
    tables = sa.MetaData()
    tables.reflect(engine)
    tables.drop_all(engine)


@contextmanager
def relay(port):
    """The line to a test's own server. It breaks once `breaks_after` bytes have come back."""

    class Relay(socketserver.BaseRequestHandler):
        def handle(self):
            left = line.breaks_after
            with suppress(OSError), socket.create_connection(("127.0.0.1", port)) as far:
                other = {far: self.request, self.request: far}
                while left > 0:
                    ready = select.select(list(other), [], [])[0][0]
                    if not (data := ready.recv(4096)):
                        return
                    other[ready].sendall(data)
                    left -= len(data) * (ready is far)

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Relay) as line:
        line.breaks_after, line.daemon_threads = float("inf"), True
        threading.Thread(target=line.serve_forever, args=(0.01,), daemon=True).start()
        yield line
        line.shutdown()
