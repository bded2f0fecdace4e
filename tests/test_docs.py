"""The manual agrees with the product."""

import re
import tomllib

import pytest

from tests.projects import ROOT
from windrel.reference_pages import PAGES
from windrel.settings import Settings, parse_settings

MANUAL = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md")), *sorted(ROOT.glob("examples/*/README.md"))]


@pytest.mark.parametrize("name", PAGES)
def test_the_reference_pages_are_not_stale(name):
    assert (ROOT / "docs" / name).read_text(encoding="utf-8") == PAGES[name](), "run `make docs`"


@pytest.mark.parametrize("page", MANUAL, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere_and_settings_shown_are_valid(page):
    text = page.read_text(encoding="utf-8")
    links = re.findall(r"\]\((?!http|#)([^)#]+)", text)
    assert [link for link in links if not (page.parent / link).exists()] == []
    for block in re.findall(r"```toml\n(.*?)```", text, re.DOTALL):
        if tomllib.loads(block).keys() & Settings.model_fields.keys():
            parse_settings(block.encode())
