import shutil

import pytest

from tests.pipeline.fleets import fill
from tests.projects import Folder


@pytest.fixture(scope="session")
def built_once(tmp_path_factory):
    folder = fill(Folder(tmp_path_factory.mktemp("built")))
    folder.build()
    assert folder.errors == {}
    return folder


@pytest.fixture
def built(built_once, tmp_path):
    """The small fleet with its lake, as a copy with other file times."""
    shutil.copytree(built_once.path, tmp_path / "built", copy_function=shutil.copyfile)
    return Folder(tmp_path / "built")
