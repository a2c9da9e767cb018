import pytest

from tests.broker.cluster import Cluster
from tests.broker.kafka import Broker, missing_tools
from tests.kafka.rig import Rig
from tests.tools import tool, unavailable


def _need_java():
    if missing := missing_tools():
        unavailable(f"the Kafka broker needs Java 17 or later and Maven; not found: {', '.join(missing)}")


@pytest.fixture(scope="module")
def cluster():
    _need_java()
    with Cluster() as running:
        yield running


@pytest.fixture(scope="package")
def broker():
    _need_java()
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
