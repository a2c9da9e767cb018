"""A real PostgreSQL server on loopback, with logical replication, spoken to through psql."""

import json
import os
import shutil
import signal
import subprocess
import tempfile
from pathlib import Path

from tests.broker.ports import spare_port
from tests.commands import eventually

USER = "postgres"
_SETTINGS = {
    "listen_addresses": "127.0.0.1",
    "unix_socket_directories": "",
    "wal_level": "logical",
    "wal_writer_delay": "10ms",
    "fsync": "off",
    "shared_buffers": "16MB",
    "max_replication_slots": 100,  # Each test leaves its own behind.
}


def programs():
    """The folder of the server's programs, or None. Debian keeps them off the PATH."""
    found = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
    return found and Path(found).resolve().parent


class Postgres:
    def __init__(self):
        self.port, self._process = spare_port(), None

    def __enter__(self):
        self._folder = tempfile.TemporaryDirectory(prefix="postgres-")
        folder = Path(self._folder.name)
        data, log = folder / "data", folder / "server.log"
        owner = USER if os.geteuid() == 0 else None  # The server refuses to run as root.
        try:
            if owner:
                shutil.chown(folder, owner)
            with log.open("wb") as file:
                options = {"user": owner, "cwd": folder, "stdin": subprocess.DEVNULL, "stdout": file, "stderr": file}
                flags = ["--no-sync", "--auth=trust", "--no-locale", "--encoding=UTF8", f"--username={USER}"]
                assert subprocess.call([programs() / "initdb", *flags, data], **options) == 0, log.read_text()
                flags = [f"--{name}={value}" for name, value in (_SETTINGS | {"port": self.port}).items()]
                self._process = subprocess.Popen([programs() / "postgres", "-D", data, *flags], **options)
            eventually(lambda: self._psql("postgres", "SELECT 1").returncode == 0, what=log.read_text)
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        if self._process:
            self._process.send_signal(signal.SIGQUIT)  # Unlike a kill, this ends its children too.
            self._process.wait()
        self._folder.cleanup()

    def run(self, database, script):
        """Each statement is a transaction of its own."""
        done = self._psql(database, script)
        assert done.returncode == 0, done.stderr
        return done.stdout

    def rows(self, database, query):
        return json.loads(self.run(database, f"SELECT coalesce(json_agg(found), '[]') FROM ({query}) found"))

    def _psql(self, database, script):
        command = [programs() / "psql", "-XqAt", "-v", "ON_ERROR_STOP=1", "-h", "127.0.0.1", "-p", str(self.port)]
        return subprocess.run([*command, database, USER], input=script, capture_output=True, text=True, timeout=60)
