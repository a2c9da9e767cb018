"""How to reach the brokers, and clients that are sure to be gone when they are done with.

aiokafka retries for ever while a broker is down, even in `stop`. So every wait here has a deadline,
and a closed client's background tasks are cancelled: none may fence a later producer.
"""

import asyncio
import ssl
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager
from contextvars import ContextVar, copy_context
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any
from weakref import WeakSet

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, errors
from aiokafka.abc import AbstractTokenProvider
from aiokafka.admin import AIOKafkaAdminClient

from stream_sssp._errors import Failure
from stream_sssp._kafka.client.markers import pass_empty_markers
from stream_sssp._kafka.client.network import mend
from stream_sssp._kafka.client.registry import Registry, check_url

BATCH_BYTES = 512 * 1024
"""The most that one produced batch holds; topics must accept messages of this size."""

TRANSIENT = (errors.KafkaError, errors.IllegalOperation, TimeoutError, OSError, AssertionError)
"""What a client raises when the cluster is in trouble. After a fatal error, it asserts."""

_CLOSING_SECONDS = 2
_PERMANENT = (
    errors.TopicAuthorizationFailedError,
    errors.GroupAuthorizationFailedError,
    errors.ClusterAuthorizationFailedError,
    errors.TransactionalIdAuthorizationFailed,
    errors.MessageSizeTooLargeError,
    errors.InvalidTransactionTimeout,
    errors.InvalidSessionTimeoutError,
    errors.IncompatibleBrokerVersion,
)
_tasks_of_client: ContextVar["WeakSet[asyncio.Task[Any]] | None"] = ContextVar("tasks_of_client", default=None)


def describe(error: BaseException) -> str:
    """A transient error in words. Raises `Failure` if it hides one that no retry can mend."""
    cause: BaseException | None = error
    while cause is not None:
        if isinstance(cause, _PERMANENT):
            raise Failure(f"the broker refused: {cause}") from None
        cause = cause.__cause__
    return "the broker did not answer in time" if isinstance(error, TimeoutError) else str(error) or repr(error)


@dataclass(frozen=True, kw_only=True)
class Connection:
    brokers: tuple[str, ...]
    timeout: float = 30
    tls: bool = False
    tls_ca_file: str | None = None
    tls_cert_file: str | None = None
    tls_key_file: str | None = None
    tls_key_password: str | None = field(default=None, repr=False)
    sasl_mechanism: str | None = None
    sasl_username: str | None = None
    sasl_password: str | None = field(default=None, repr=False)
    sasl_token_file: str | None = None
    schema_registry: str | None = None
    schema_registry_ca_file: str | None = None
    schema_registry_username: str | None = None
    schema_registry_password: str | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        for broker in self.brokers:
            host, colon, port = broker.rpartition(":")
            if not broker or (colon and not (host and "/" not in host and port.isdecimal() and int(port) < 65536)):
                raise ValueError(f"brokers takes HOST:PORT[,HOST:PORT...], not {broker!r}")
        if self.schema_registry:
            check_url(self.schema_registry)
            if bool(self.schema_registry_username) != bool(self.schema_registry_password):
                raise ValueError(
                    "a login at the registry needs --schema-registry-username, and a password from "
                    "--schema-registry-password-file or STREAM_SSSP_SCHEMA_REGISTRY_PASSWORD"
                )
        if (self.sasl_mechanism == "OAUTHBEARER") != bool(self.sasl_token_file):
            raise ValueError("--sasl-mechanism OAUTHBEARER and --sasl-token-file go together")
        if self.sasl_token_file:
            return
        if len({bool(self.sasl_mechanism), bool(self.sasl_username), bool(self.sasl_password)}) > 1:
            raise ValueError(
                "SASL needs --sasl-mechanism, --sasl-username, and a password from --sasl-password-file "
                "or STREAM_SSSP_SASL_PASSWORD"
            )

    @cached_property
    def registry(self) -> Registry:
        if not self.schema_registry:
            raise Failure("Avro needs --schema-registry")
        login = self.schema_registry_username and f"{self.schema_registry_username}:{self.schema_registry_password}"
        return Registry(self.schema_registry, login, self.schema_registry_ca_file, self.timeout)

    @cached_property
    def _login(self) -> dict[str, Any]:
        tls = self.tls or self.tls_ca_file or self.tls_cert_file
        options: dict[str, Any] = {
            "client_id": "stream-sssp",
            "request_timeout_ms": int(self.timeout * 1000),
            "security_protocol": ("SASL_" if self.sasl_mechanism else "") + ("SSL" if tls else "PLAINTEXT"),
            "ssl_context": self._tls_context() if tls else None,
        }
        if self.sasl_mechanism:
            options["sasl_mechanism"] = self.sasl_mechanism
            options["sasl_plain_username"], options["sasl_plain_password"] = self.sasl_username, self.sasl_password
        if self.sasl_token_file:
            options["sasl_oauth_token_provider"] = _TokenFile(self.sasl_token_file)
        return options

    @property
    def _options(self) -> dict[str, Any]:
        return self._login | {"bootstrap_servers": list(self.brokers)}

    def _tls_context(self) -> ssl.SSLContext:
        try:
            context = ssl.create_default_context(cafile=self.tls_ca_file)
            if self.tls_cert_file:
                context.load_cert_chain(self.tls_cert_file, self.tls_key_file, self.tls_key_password or "")
        except OSError as error:
            files = ", ".join(filter(None, (self.tls_ca_file, self.tls_cert_file, self.tls_key_file)))
            raise Failure(f"cannot load the TLS files ({files}): {error.strerror or error}") from None
        return context

    def deadline(self) -> asyncio.Timeout:
        return asyncio.timeout(self.timeout)

    @asynccontextmanager
    async def admin(self) -> AsyncIterator[Any]:
        """The first client of a command: it fails quickly, and says why."""
        client = AIOKafkaAdminClient(**self._options)
        async with AsyncExitStack() as stack:
            try:
                await stack.enter_async_context(
                    self._running(client, client._client, client.close, min(self.timeout, 5 * len(self.brokers)))
                )
            except TRANSIENT as error:
                raise Failure(
                    f"cannot connect to Kafka at {','.join(self.brokers)}: {describe(error)}; "
                    "check the address, and the TLS and SASL settings"
                ) from None
            yield client

    def producer(self, **options: Any) -> Any:
        client = AIOKafkaProducer(
            **self._options | {"max_batch_size": BATCH_BYTES, "enable_idempotence": True} | options
        )
        return self._running(client, client.client, client.stop, self.timeout)

    def consumer(self, **options: Any) -> Any:
        safe = {"isolation_level": "read_committed", "enable_auto_commit": False, "auto_offset_reset": "none"}
        pass_empty_markers()
        client = AIOKafkaConsumer(**self._options | safe | options)
        return self._running(client, client._client, client.stop, self.timeout)

    @asynccontextmanager
    async def _running(self, client: Any, network: Any, stop: Any, seconds: float) -> AsyncIterator[Any]:
        mend(network, self._login)
        loop = asyncio.get_running_loop()
        loop.set_task_factory(_tracked_task)
        tasks: WeakSet[asyncio.Task[Any]] = WeakSet()
        context = copy_context()
        context.run(_tasks_of_client.set, tasks)
        try:
            async with asyncio.timeout(seconds):
                await asyncio.shield(loop.create_task(client.start(), context=context))
            yield client
        finally:
            stopping = loop.create_task(stop(), context=context)
            try:
                await asyncio.wait([stopping], timeout=_CLOSING_SECONDS)
            finally:
                _cancel_until_done(tasks)


def _tracked_task(loop: asyncio.AbstractEventLoop, work: Any, /, **options: Any) -> Any:
    task = asyncio.Task(work, loop=loop, **options)
    context = options.get("context")
    tasks = context.get(_tasks_of_client) if context is not None else _tasks_of_client.get()
    if tasks is not None:
        tasks.add(task)
    return task


def _cancel_until_done(tasks: "WeakSet[asyncio.Task[Any]]") -> None:
    """Some of aiokafka's tasks take a first cancellation as a request to finish their retries."""
    running = False
    for task in list(tasks):
        running |= task.cancel()
    if running:
        asyncio.get_running_loop().call_later(0.01, _cancel_until_done, tasks)


class _TokenFile(AbstractTokenProvider):  # type: ignore[misc]
    """Read at each login, so that another process can renew the token. A failed read fails that login only."""

    def __init__(self, path: str) -> None:
        self._path = path

    async def token(self) -> str:
        words = Path(self._path).read_text("utf-8-sig", "replace").split()
        if len(words) != 1:
            raise OSError(f"{self._path} must hold one token and nothing else")
        return words[0]
