import re
import tomllib

from tests.projects import ROOT
from windrel.settings import Settings

PAGE = (ROOT / "docs" / "methods" / "recurrent.md").read_text(encoding="utf-8")


def block(language):
    return re.search(f"```{language}\n(.*?)```", PAGE, re.DOTALL)[1]


def test_the_example_finds_what_it_simulates():
    names = {}
    exec(block("python"), names)
    effect = names["fit"].table().row(0, named=True)
    assert effect["ratio_lower"] < 2 < effect["ratio_upper"]


def test_the_settings_are_valid():
    assert Settings.model_validate(tomllib.loads(block("toml"))).recurrent.covariates[0].reference == "geared"
