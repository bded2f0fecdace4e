import pytest

from tests.readers.reading import REGISTER


@pytest.fixture
def farm(project):
    """A project with a register: North has T01, T02 and 007, and South has T01 and S1."""
    project.put("turbines/register.csv", REGISTER)
    return project
