import os
import shutil
from pathlib import Path

import pytest
from hypothesis import settings

from pipelines.loading import loading
from tests.projects import Folder

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")

SERVERS = ("test_scale_out.py", "test_ui.py", "test_daemon.py")
# Long groups start first. `loads` leads, so that its kernels are compiled once, before the pipeline's tests need them.
FIRST = ("servers", "loads", "unattended", "counts", "recurrent", "sample_fleet")


def _place(name, order):
    return order.index(name) if name in order else len(order)


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    with loading():
        return (yield)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Give each folder's tests to one worker, which then compiles their kernels and builds their fixtures once."""
    places = {}
    for item in items:
        folder = item.path.parent.name
        if marked := item.get_closest_marker("xdist_group"):
            group = marked.args[0]
        else:
            group = "servers" if item.path.name in SERVERS else folder if folder in FIRST else item.path.stem
            item.add_marker(pytest.mark.xdist_group(group))
        places[item] = _place(group, FIRST), folder != "pipeline", _place(item.path.name, SERVERS)
    items.sort(key=places.get)


@pytest.fixture(autouse=True, scope="session")
def no_climate_data_store(tmp_path_factory):
    """A developer's own keys and servers must never reach a test."""
    for name in ("CDSAPI_URL", "CDSAPI_KEY", "WINDREL_DAGSTER_HOME"):
        os.environ.pop(name, None)
    for name in [name for name in os.environ if name.startswith(("AWS_", "AZURE_", "GOOGLE_", "PG", "DAGSTER_HOME"))]:
        del os.environ[name]
    os.environ["no_proxy"] = os.environ["NO_PROXY"] = "127.0.0.1,localhost"
    os.environ["CDSAPI_RC"] = str(tmp_path_factory.mktemp("cds") / "absent")


@pytest.fixture(scope="session")
def shared():
    """The folder of public data and reference answers."""
    if not os.environ.get("WINDREL_SHARED"):
        pytest.skip("set WINDREL_SHARED to the folder of public data and reference answers")
    return Path(os.environ["WINDREL_SHARED"])


@pytest.fixture
def reference(request):
    """Gives a reference case's file of answers, such as "nhpp/cgd": ours, or else that on public data."""

    def find(name):
        own = Path(__file__).parent / "reference" / f"{name}.json"
        return own if own.exists() else request.getfixturevalue("shared") / "reference" / f"{name}.json"

    return find


@pytest.fixture
def project(tmp_path):
    """An empty project folder."""
    return Folder(tmp_path / "project")


@pytest.fixture(scope="session")
def sample_fleet(tmp_path_factory):
    """One built project, only to be read. Mark its tests `xdist_group("sample_fleet")`, so that it is built once."""
    from tests.sample_fleet import build

    return build(Folder(tmp_path_factory.mktemp("sample")))


@pytest.fixture
def case(shared, tmp_path):
    """Gives a copy of one of the shared cases, such as "records/order_lines", as a project folder."""

    def copy(name):
        source, folder = shared / "cases" / name, Folder(tmp_path / name.replace("/", "-"))
        for path in (path for path in source.rglob("*") if path.is_file()):  # without the originals' read-only mode
            (target := folder.path / path.relative_to(source)).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, target)
        return folder

    return copy
