"""A schema registry with Confluent's HTTP API. A schema never changes under its id, so each is asked for once."""

import asyncio
import base64
import logging
import re
import ssl
import time
from collections.abc import Awaitable, Callable, Iterable
from contextlib import suppress
from typing import Any, TypeVar
from urllib.parse import quote, urlsplit

import aiohttp
import msgspec

from stream_sssp._errors import EdgeError, Failure, brief
from stream_sssp._formats.wire import avro

log = logging.getLogger(__name__)

T = TypeVar("T")
Schemas = dict[int | None, avro.Schema | str]
"""By `avro.schema_id`, a schema, or else why there is none."""

_NO_SUCH_SCHEMA = 40403  # Any other 404 may be a proxy's, or come from a wrong path.
_REFUSALS = (401, 403, 409, 422)
_LONGEST_PAUSE = 5
_REMINDER_SECONDS = 30


class RegistryDown(Failure):
    """It says nothing about any record. A worker waits it out, and other commands end."""


class Stopped(Exception):
    """The worker was told to stop while it waited for the registry."""


class _Reference(msgspec.Struct, frozen=True):
    subject: str
    version: int


class _Stored(msgspec.Struct, rename="camel"):
    schema: str
    schema_type: str = "AVRO"
    references: list[_Reference] | None = None


class _Registered(msgspec.Struct):
    id: int


class _Fault(msgspec.Struct):
    error_code: int = 0
    message: str = ""


def check_url(url: str) -> None:
    """The message does not repeat the address, which may hold a password."""
    if "@" in url:
        raise ValueError("give the registry's login with --schema-registry-username, and not in its address")
    with suppress(ValueError):
        parts = urlsplit(url)
        if parts.scheme in ("http", "https") and parts.hostname and parts.port != 0 and not re.search("[?#]", url):
            return
    raise ValueError("--schema-registry takes one address, as in https://HOST:PORT")


class Registry:
    def __init__(self, url: str, login: str | None, ca_file: str | None, timeout: float) -> None:
        """`login` is USER:PASSWORD."""
        avro.library()
        self._url, self._timeout = url.rstrip("/"), aiohttp.ClientTimeout(timeout)
        self._headers = {"Content-Type": "application/vnd.schemaregistry.v1+json"}
        if login:
            self._headers["Authorization"] = f"Basic {base64.b64encode(login.encode()).decode()}"
        try:
            self._tls = ssl.create_default_context(cafile=ca_file)
        except OSError as error:
            raise Failure(f"cannot load {ca_file}: {error.strerror or error}") from None
        self._read: dict[int, avro.Schema] = {}
        self._written: dict[tuple[str, str], avro.Schema] = {}

    async def schemas(self, framed: Iterable[bytes | None]) -> Schemas:
        """Those of some keys or values."""
        found: Schemas = {None: "the value lacks a schema registry's frame"}
        for number in set(map(avro.schema_id, framed)):
            try:
                if number is not None:
                    found[number] = self._read[number] = self._read.get(number) or await self._fetch(number)
            except EdgeError as error:
                found[number] = error.reason
        return found

    async def register(self, topic: str, text: str) -> avro.Schema:
        """As the schema of a topic's values."""
        if (topic, text) not in self._written:
            answer = await self._ask(f"subjects/{quote(topic, '')}-value/versions", _Registered, {"schema": text})
            self._written[topic, text] = avro.Schema(answer.id, text)
        return self._written[topic, text]

    async def _fetch(self, number: int) -> avro.Schema:
        stored = await self._ask(f"schemas/ids/{number}", _Stored)
        if stored.schema_type != "AVRO":
            raise EdgeError(f"the registry's schema {number} is {brief(stored.schema_type)}, and not Avro")
        return avro.Schema(number, stored.schema, await self._referred(stored, set()))

    async def _referred(self, stored: _Stored, seen: set[_Reference]) -> list[str]:
        texts = []
        for each in stored.references or ():
            if each not in seen:
                seen.add(each)
                inner = await self._ask(f"subjects/{quote(each.subject, '')}/versions/{each.version}", _Stored)
                texts += [*await self._referred(inner, seen), inner.schema]
        return texts

    async def _ask(self, path: str, shape: type[T], body: Any = None) -> T:
        place = f"the schema registry at {self._url}"
        options: dict[str, Any] = {"json": body, "headers": self._headers, "ssl": self._tls, "allow_redirects": False}
        try:
            async with (
                aiohttp.ClientSession(timeout=self._timeout) as session,
                session.request("POST" if body else "GET", f"{self._url}/{path}", **options) as response,
            ):
                status, data = response.status, await response.read()
        except (aiohttp.ClientError, OSError) as error:
            cause = getattr(error, "os_error", error)  # Without the library's words around it.
            raise RegistryDown(f"cannot reach {place}: {str(cause) or 'it did not answer in time'}") from None
        fault = _Fault(message="this is no registry's answer")
        with suppress(ValueError, msgspec.DecodeError):
            if status == 200:
                return msgspec.json.decode(data, type=shape)
            fault = msgspec.json.decode(data, type=_Fault)
        if status == 404 and fault.error_code == _NO_SUCH_SCHEMA and not body:
            raise EdgeError(f"the registry has nothing at {path}; check --schema-registry")
        if status in _REFUSALS:
            advice = "; check --schema-registry-username, its password and its rights" * (status in (401, 403))
            raise Failure(f"{place} refused {path} with {status}: {brief(fault.message)}{advice}")
        raise RegistryDown(f"{place} answered {path} with {status}: {brief(fault.message)}")


async def patiently(ask: Callable[[], Awaitable[T]], stop: asyncio.Event) -> T:
    """Ask until the registry answers. Raises `Stopped`."""
    pause, reminder = 0.1, 0.0
    while True:
        try:
            answer = await ask()
        except RegistryDown as error:
            if time.monotonic() >= reminder:
                reminder = time.monotonic() + _REMINDER_SECONDS
                log.warning("waiting for the schema registry", extra={"fields": {"cause": str(error)}})
        else:
            if reminder:
                log.info("reached the schema registry again")
            return answer
        with suppress(TimeoutError):
            await asyncio.wait_for(stop.wait(), pause := min(2 * pause, _LONGEST_PAUSE))
            raise Stopped
