import random
from datetime import datetime, timedelta

import polars as pl

from tests.projects import Folder

JARGON = {"MDK": "zorblat", "MSE": "quindle", "MDL": "frumpus"}
FORMS = ("{} broken, replaced", "replaced the {}", "{} checked", "alarm on {}, reset", "{} noisy")
UNCODED = ["quindle gave up, replaced", "new crew visited the canteen", "pitch motor replaced"]


def reports(texts, **codes):
    times = [datetime(2020, 1, 1) + timedelta(days=5 * n) for n in range(len(texts))]
    return pl.DataFrame({"turbine": "T1", "start": times, "text": texts, **codes})


def fleet(project, words=JARGON, shuffled=False):
    rows = [(f"{form.format(word)} {n}", code) for code, word in words.items() for form in FORMS for n in range(4)]
    texts, codes = (list(column) for column in zip(*rows, strict=True))
    if shuffled:
        random.Random(0).shuffle(codes)
    project.put("turbines/t.csv", "farm,turbine,rated_power_kw\nA,T1,2000\nB,T1,2000\n")
    project.put("reports/A/r.csv", reports(texts, component=codes))
    project.put("reports/B/r.csv", reports(UNCODED))
    project.build("classified_reports")
    return project.table("classified_reports").filter(farm="B")


def test_one_farms_codes_teach_another_its_jargon_and_nothing_else(project):
    found = fleet(project)
    assert found["subsystem", "subsystem_source"].rows() == [("MSE", "model"), (None, None), ("MDA_pitch", "text")]
    score = project.table("classifier_accuracy").row(0, named=True)
    assert (score["examples"], score["vocabulary_accuracy"], score["reports_changed"]) == (60, 0, 1)
    assert score["combined_accuracy"] > 0.9


def test_the_model_is_unused_where_the_vocabulary_is_as_good(project):
    fleet(project, {"MDK": "gearbox", "MSE": "converter", "MDL": "yaw motor"})
    assert project.table("classifier_accuracy")["vocabulary_accuracy", "model_used"].rows() == [(1.0, False)]


def test_random_codes_teach_nothing(project):
    assert fleet(project, shuffled=True)["subsystem"].to_list() == [None, None, "MDA_pitch"]
    assert not project.table("classifier_accuracy")["model_used"].any()


def test_learning_can_be_kept_to_the_farm(project):
    project.settings('[classify]\nlearn_from = "farm"')
    assert fleet(project)["subsystem"][0] is None


def test_what_is_learned_follows_from_the_inputs_alone(project, tmp_path):
    fleet(project, shuffled=True)
    assert fleet(project).equals(fleet(Folder(tmp_path / "fresh")))


def test_zeus_codes_teach_what_a_failure_is(project):
    work = {"yaw motor blorped": "02-08-01 02-09-09-01", "yaw motor snarfed": "02-08-02 02-09-01"}
    texts = [f"{text} {n}" for text in work for n in range(15)]
    codes = [work[text.rsplit(" ", 1)[0]] for text in texts]
    project.put("turbines/t.csv", "farm,turbine,rated_power_kw\nA,T1,2000\n")
    project.put("reports/A/r.csv", reports([*texts, *work], zeus=[*codes, None, None]))
    project.build("classified_reports")
    assert project.table("classified_reports").tail(2)["is_failure", "failure_source"].rows() == [
        (True, "model"),
        (False, "text"),
    ]
