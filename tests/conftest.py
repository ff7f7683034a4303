import logging
import threading

import pytest

from benchmarks.families import SCENARIOS
from peakless.solving.warm_up import warm_up
from tests.service import Service, eventually


def pytest_collection_modifyitems(items):
    """The longest files and those that mostly wait come first, so that no core is idle at the end."""
    first = ("test_failures", "test_proxy", "test_plants_against", "test_deployment", "test_docs", "test_commands")
    items.sort(key=lambda item: not item.path.name.startswith(first))


@pytest.fixture(scope="session", autouse=True)
def compiled_kernels():
    warm_up()


@pytest.fixture(autouse=True)
def nothing_logs_an_error(caplog):
    """The product logs, and does not raise, when the checker turns a schedule down."""
    yield
    assert [record.message for record in caplog.get_records("call") if record.levelno >= logging.ERROR] == []


@pytest.fixture(scope="session")
def service(tmp_path_factory, compiled_kernels):
    with Service(tmp_path_factory.mktemp("service"), "--workers", "1") as started:
        yield started


@pytest.fixture
def endless():
    """A problem that has a schedule at once, and is not proven in any test's time."""
    return SCENARIOS["plant-200"](1) | {"options": {"time_limit": 600, "gap": 0, "threads": 1}}


@pytest.fixture(autouse=True)
def no_thread_outlives_its_search():
    yield
    eventually(lambda: not any("drive" in thread.name for thread in threading.enumerate()))
