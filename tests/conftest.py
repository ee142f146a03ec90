import pytest
from hypothesis import HealthCheck, settings

from tests.support import orem

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def example_run(tmp_path_factory):
    """A folder with the `example` case and its results in `out`. Copy it before changing it."""
    folder = tmp_path_factory.mktemp("example_run")
    for arguments in (("example", "example"), ("run", "example", "--out", "out")):
        done = orem(*arguments, cwd=folder)
        assert done.returncode == 0, done.stderr
    return folder
