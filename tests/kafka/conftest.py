import pytest

from tests.broker.kafka import Broker, missing_tools
from tests.conftest import tool, unavailable
from tests.kafka.rig import Rig


@pytest.fixture(scope="package")
def broker():
    if missing := missing_tools():
        unavailable(f"the Kafka broker needs Java 17 or later and Maven; not found: {', '.join(missing)}")
    tool("openssl")
    with Broker(secure=True) as running:
        yield running


@pytest.fixture
def rig(broker, tmp_path):
    if broker.process.poll() is not None:
        broker.start()
    rig = Rig(broker, tmp_path)
    yield rig
    rig.close()
