import pytest

from tests.broker.kafka import Broker, missing_tools
from tests.databases.connect import SMALL_JAVA, Connect
from tests.databases.postgres import Postgres, programs
from tests.databases.site import Site
from tests.tools import unavailable


@pytest.fixture(scope="package")
def servers():
    if missing := missing_tools() + ([] if programs() else ["initdb"]):
        unavailable(f"these tests need Java 17 or later, Maven and PostgreSQL; not found: {', '.join(missing)}")
    with Broker(java_flags=SMALL_JAVA) as broker, Connect(broker) as connect, Postgres() as postgres:
        yield broker, connect, postgres


@pytest.fixture
def site(servers, tmp_path):
    site = Site(*servers, tmp_path)
    yield site
    site.close()
