"""Dagster's real UI, in headless Chromium."""

import shutil
from contextlib import ExitStack

import pytest
from playwright.sync_api import expect, sync_playwright

from resources.lake import FLEET, Lake
from tests.pipeline.fleets import FOLDERS, fill
from tests.pipeline.servers import eventually, serving
from tests.projects import WINDREL
from tests.readers.reading import utc

pytestmark = pytest.mark.skipif(not shutil.which("chromium"), reason="needs Chromium")
_LOOPBACK_ONLY = ["--no-sandbox", "--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
_PLAIN = ["--disable-gpu", "--disable-software-rasterizer"]
RANGE = 'resources: {project: {config: {first_month: "2021-01", last_month: "2021-01"}}}'


@pytest.fixture
def page():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=_LOOPBACK_ONLY + _PLAIN)
        page = browser.new_page(viewport={"width": 1500, "height": 950}, reduced_motion="reduce")
        page.set_default_timeout(120_000)
        yield page


def choose(page, server, farms):
    page.goto(f"{server.url}/locations/pipelines.definitions/jobs/farm")
    page.get_by_role("button", name="Materialize all").click()
    dialog = page.get_by_role("dialog").first
    dialog.get_by_text("Select a partition or create one").click()
    for farm in farms:
        page.get_by_text(farm, exact=True).first.click()
    dialog.get_by_text("Launch runs to").click()
    return dialog


def launch(page, button):
    """Press the button, and leave once the server has answered: an open page animates and polls all the time."""
    with page.expect_response(lambda reply: "mutation Launch" in (reply.request.post_data or "")):
        button.click()
    page.goto("about:blank")


def months(project, farm):
    return set(project.table("scada_10min").filter(farm=farm)["time"].dt.truncate("1mo"))


def test_a_ranged_backfill_of_two_farms_then_a_rerun_of_one_with_the_fleet_following(project, page, tmp_path):
    fill(project).settings("project.settle_seconds = 5")
    (tmp_path / "assets").mkdir()
    with serving(WINDREL, "ui", project.path, cwd=tmp_path) as server, ExitStack() as lock:
        lock.enter_context(Lake(project.path / "lake").locked(FLEET))  # so that the fleet runs once, at the end
        dialog = choose(page, server, FOLDERS)
        dialog.get_by_text("Config", exact=True).click()
        dialog.get_by_role("button", name="Add config").click()
        page.locator(".CodeMirror.cm-s-config-editor").click()
        page.keyboard.insert_text(RANGE)
        expect(page.get_by_text("No errors")).to_be_visible(timeout=60_000)
        page.wait_for_timeout(1500)  # the editor hands its text over after a pause
        page.get_by_role("button", name="Save config").click()
        launch(page, dialog.get_by_role("button", name="Launch backfill"))

        def farm_runs():
            return [run for run in server.succeeded(None) if "dagster/partition" in run]

        eventually(lambda: len(farm_runs()) == 2, "the backfill")
        assert all("dagster/backfill" in run for run in farm_runs())
        assert months(project, "North") == months(project, "Süd/West") == {utc(2021, 1, 1)}

        launch(page, choose(page, server, ["north"]).get_by_role("button", name="Launch 1 run"))
        eventually(lambda: len(farm_runs()) == 3, "the rerun")
        assert (len(months(project, "North")), len(months(project, "Süd/West"))) == (3, 1)
        lock.close()
        eventually(lambda: project.table("farms")["status"].to_list() == ["current", "stale"], "the fleet to follow")
        assert {run["dagster/sensor_name"] for run in server.runs("fleet")} == {"fleet_follows"}

        page.goto(f"{server.url}/assets/failure_rates")
        expect(page.get_by_text("rate_per_turbine_year").first).to_be_visible(timeout=60_000)
        page.close()
