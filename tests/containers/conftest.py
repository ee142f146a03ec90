import os

import pytest

from tests.containers import engine


@pytest.fixture(scope="session", autouse=True)
def images():
    if reason := engine.absence():
        pytest.skip(reason)
    return engine.images()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("OREM_NEED_CONTAINERS"):
        report.outcome = "failed"
        report.longrepr = f"OREM_NEED_CONTAINERS forbids skipping: {report.longrepr[-1]}"
    return report
