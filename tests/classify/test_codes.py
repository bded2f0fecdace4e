import polars as pl
import pytest

from windrel.classify import classify_reports
from windrel.errors import SettingsError
from windrel.settings import parse_settings
from windrel.settings.classify import ClassifySettings


def one(settings=None, definition="replacement", **report):
    frame = pl.DataFrame({name: [value] for name, value in report.items()})
    return classify_reports(frame, settings=settings, definition=definition).row(0, named=True)


@pytest.mark.parametrize(
    ("component", "text", "subsystem"),
    [
        ("=G001 MDK20 TL001", "yaw motor replaced", "MDK"),
        ("=G001MSE40", "", "MSE"),
        ("mda_pitch", "blade", "MDA_pitch"),
        ("MDA11", "pitch motor replaced", "MDA_pitch"),
        ("MDA11", "encoder replaced", "MDA_pitch"),
        ("MDA11", "leading edge repaired", "MDA_rotor"),
        ("MDA", "visit", None),
        ("G", "yaw", "G"),
        ("HYDRAULIC_GROUP", "Error in pitch regulation", "MDX"),
        ("Nacelle", "yaw motor replaced", "MDL"),
        ("Miscellaneous", "yaw motor replaced", "MDL"),
    ],
)
def test_what_a_report_carries_comes_before_its_text(component, text, subsystem):
    assert one(component=component, text=text)["subsystem"] == subsystem


def test_the_users_map_comes_after_codes_and_before_names():
    settings = ClassifySettings(components={"Gearbox": "MDL.yaw_gearbox", "MDK20": "MSE", "aha*": "MSC"})
    found = [one(settings, component=name, text="generator") for name in ("GEARBOX", "MDK20", "AHA10")]
    assert [(row["subsystem"], row["subsystem_source"]) for row in found] == [
        ("MDL", "map"),
        ("MDK", "code"),
        ("MSC", "map"),
    ]
    with pytest.raises(SettingsError, match="Did you mean 'MDK'"):
        parse_settings(b'[classify.components]\ncog = "MDKK"')


@pytest.mark.parametrize(
    ("zeus", "text", "failure"),
    [
        ("02-08-01 02-09-09-01", "inspected", True),
        ("02-08-01-02;02-09-01;02-09-09-01", "", True),
        ("02-08-01-02-09-09-01", "", True),
        ("02-08-01 02-09-09", "replaced", False),
        ("02-08-02 02-09-09-01", "broken, replaced", False),
        ("02-08-01 02-09-09-01 02-11-01", "", False),
        ("02-08-01 02-09-09-01 02-11-03", "", False),
        ("02-08-01 02-09-09-01 02-11-14", "", True),
        ("02-08-97 02-09-96", "broken, replaced", True),
        ("02-08-01", "filter replaced", True),
    ],
)
def test_zeus_codes_match_on_whole_segments(zeus, text, failure):
    assert one(zeus=zeus, text=text)["is_failure"] is failure


def test_order_types_settle_the_maintenance_type():
    assert not one(work_type="PM", text="pitch motor replaced")["is_failure"]
    assert one(work_type="CM", text="gearbox filter replaced")["is_failure"]
    assert not one(work_type="PM02", text="pitch motor replaced")["is_failure"]
    assert one(work_type="PM02", text="pitch motor burnt, replaced")["is_failure"]
    assert one(ClassifySettings(work_types={"pm02": "corrective"}), work_type="PM02", text="motor replaced")[
        "is_failure"
    ]


def test_a_designation_of_a_part_is_not_the_whole_component():
    found = [one(component=code, zeus="02-08-01 02-09-09-01") for code in ("MDK20", "MDK20 GP001", "Gearbox pump")]
    assert [(row["component"], row["whole_component"]) for row in found] == [("gearbox", n == 0) for n in range(3)]


@pytest.mark.parametrize(("definition", "count"), [("replacement", 1), ("corrective", 2), ("all", 3)])
def test_the_failure_definition_is_a_choice(definition, count):
    reports = pl.DataFrame({"text": ["fan broken, replaced", "leak repaired", "annual service"]})
    assert classify_reports(reports, definition=definition)["is_failure"].sum() == count
