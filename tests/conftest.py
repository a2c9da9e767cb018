import os
from contextlib import ExitStack
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from tests.internals.limits import limited

pytest.register_assert_rewrite("tests.model", "tests.library")  # So that a failure shows the values.

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=150, suppress_health_check=list(HealthCheck), database=None
)
settings.register_profile("thorough", settings.get_profile("seeded"), derandomize=False, max_examples=3000)
settings.load_profile("seeded")


# A test is slow if it uses one of these fixtures, or has the mark `slow`; unless it has the mark `quick`.
SERVERS = {"broker", "cluster", "servers", "page"}
# These take long to start, so the tests that use one all run in the same process.
STARTED_ONCE = {"cluster", "servers"}
# All tests of these are slow, because they import packages that `make test` does not install.
SLOW_MODULES = {Path(__file__).parent / name for name in ("kafka/test_avro.py", "monitor/test_page.py")}


def pytest_addoption(parser):
    parser.addoption("--suite", choices=["quick", "slow", "all"], default="all", help="`make test` runs the quick one")


def pytest_ignore_collect(collection_path, config):
    return (config.getoption("suite") == "quick" and collection_path in SLOW_MODULES) or None


def suite_of(test):
    if test.path in SLOW_MODULES:
        return "slow"
    is_slow = test.get_closest_marker("slow") or not SERVERS.isdisjoint(test.fixturenames)
    return "slow" if is_slow and not test.get_closest_marker("quick") else "quick"


@pytest.hookimpl(tryfirst=True)  # xdist reads the groups in its own.
def pytest_collection_modifyitems(config, items):
    if (suite := config.getoption("suite")) != "all":
        config.hook.pytest_deselected(items=[test for test in items if suite_of(test) != suite])
        items[:] = [test for test in items if suite_of(test) == suite]
    for test in items:
        for server in STARTED_ONCE.intersection(test.fixturenames):
            test.add_marker(pytest.mark.xdist_group(server))


@pytest.fixture(scope="session")
def public_data():
    folder = Path(os.environ.get("SSSP_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the public data sets are absent; point SSSP_TEST_DATA at them (see docs/development.md)")
    return folder


@pytest.fixture
def limit():
    """Takes the arguments of `limited`, and keeps those limits until the test ends."""
    with ExitStack() as stack:
        yield lambda **limits: stack.enter_context(limited(**limits))
