"""An upgrade redoes the assets whose code it changes, and no others."""

import shutil
import sys
import threading
from pathlib import Path

import pytest

from assets import all_stages
from assets.framework import fingerprints
from assets.framework.running import run_stage
from resources import source_code
from resources.project import Project, RunOptions
from tests.projects import ROOT, Folder

STAGES = {stage.name: stage for stage in all_stages()}
# It only lists the tables.
BESIDE_THE_BODY = "windrel/tables/__init__.py"


def files_of(name):
    return source_code.used_by(*fingerprints.modules_of(STAGES[name]))[0]


def users_of(path):
    assert (ROOT / path).is_file()
    return {name for name in STAGES if ROOT / path in files_of(name)}


def test_a_file_matters_only_to_the_assets_that_use_it():
    assert users_of("windrel/report/templates/page.css") == {"report", "workbook"}
    assert users_of("windrel/loads/ratio_kernel.py") == {"torque_histograms", "bearing_life", "gearbox_ranking"}
    assert users_of("windrel/costs/sampler.py") == {"cost_forecast"}
    assert users_of("windrel/__init__.py") == set()
    assert {"nhpp", "failure_forecast", "budget"} <= users_of("windrel/recurrent/kernel.py")
    assert not [name for name in users_of("windrel/recurrent/kernel.py") if STAGES[name].per_farm]
    assert "failure_forecast" in users_of("windrel/forecast/monthly_counts.py")  # which is loaded by its name
    assert users_of("resources/writing.py") == users_of("assets/framework/running.py") == set(STAGES)


@pytest.mark.parametrize(
    ("library", "redone", "spared"), [("numba", "torque_histograms", "reports"), ("matplotlib", "report", "failures")]
)
def test_another_version_of_a_library_redoes_what_imports_it(built, monkeypatch, library, redone, spared):
    def forget():
        source_code.of_modules.cache_clear()
        fingerprints._code_of.cache_clear()

    usual = source_code._version
    with monkeypatch.context() as patched:
        patched.setattr(source_code, "_version", lambda name: "another" if name == library else usual(name))
        forget()
        try:
            computed = {name for _, name in built.build()}
        finally:
            forget()
    assert redone in computed
    assert spared not in computed


@pytest.mark.xdist_group("sample_fleet")
def test_every_function_of_the_library_that_an_asset_calls_is_in_its_fingerprint(sample_fleet, tmp_path):
    project = Project(Folder(shutil.copytree(sample_fleet.path, tmp_path / "copy")).path, RunOptions(force=True))
    called = set()
    seen = set()

    def note(frame, event, argument):
        if frame.f_code.co_name != "<module>":
            called.add(frame.f_code.co_filename)

    for name, stage in STAGES.items():

        def traced(step, body=stage.body):
            threading.settrace(note)
            sys.settrace(note)
            try:
                body(step)
            finally:
                sys.settrace(None)
                threading.settrace(None)

        traced.__name__ = name
        traced.__module__ = stage.body.__module__
        called.clear()
        run_stage(type(stage)(**vars(stage) | {"body": traced}), project, "Ash Moor" if stage.per_farm else None)
        ours = {Path(path) for path in called if path.startswith(str(ROOT / "windrel"))}
        unseen = {path.relative_to(ROOT).as_posix() for path in ours - files_of(name)}
        seen |= ours
        assert not [path for path in unseen if not path.startswith(BESIDE_THE_BODY)], name
    assert len(seen) > 150
