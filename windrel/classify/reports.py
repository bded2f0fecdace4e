"""Classify reports by the codes and component names that they carry, and by plain action words."""

from collections.abc import Iterable

import polars as pl

CORRECTIVE, PREVENTIVE, REPLACE = "02-08-01", "02-08-02", "02-09-09-01"
_SUBSYSTEMS = {
    "MDA_pitch": "pitch",
    "MDL": r"yaw|azimut|\bmdl",
    "MDA_rotor": r"blade|rotorblatt|\bhub\b|\bmda",
    "MDK": r"gearbox|main bearing|getriebe|hauptlager|\bmdk",
    "MSE": r"converter|umrichter|\bmse",
    "MKA": r"generator|\bmka",
    "MDX": r"hydrauli|\bmdx",
    "MDY": r"controller|steuerung|\bmdy",
    "MST": r"transformer|trafo|\bmst",
}


def _subsystem(text: pl.Expr) -> pl.Expr:
    return pl.coalesce(pl.when(text.str.contains(words)).then(pl.lit(code)) for code, words in _SUBSYSTEMS.items())


def classify_reports(reports: pl.DataFrame) -> pl.DataFrame:
    """The reports with their subsystem, ZEUS codes, `is_failure`, confidence and basis."""
    text, zeus = pl.col("text").fill_null("").str.to_lowercase(), pl.col("zeus").fill_null("")
    named = _subsystem(pl.col("component").str.to_lowercase())
    replaced = text.str.contains("replaced|exchanged|getauscht|ersetzt") & ~text.str.contains("to be replaced")
    routine = text.str.contains("annual service|scheduled|inspection|wartung")
    classified = reports.with_columns(
        subsystem=pl.coalesce(named, _subsystem(text)),
        zeus_type=zeus.str.extract(r"(02-08-\d\d)").fill_null(
            pl.when(routine).then(pl.lit(PREVENTIVE)).when(replaced).then(pl.lit(CORRECTIVE))
        ),
        zeus_measure=zeus.str.extract(r"(02-09(?:-\d\d)+)").fill_null(pl.when(replaced).then(pl.lit(REPLACE))),
        basis=pl.when(named.is_not_null()).then(pl.lit("component")).otherwise(pl.lit("text")),
    )
    words = pl.concat_str("component", "text", separator=" ", ignore_nulls=True).str.to_lowercase()
    component = words.str.extract("(gearbox|main bearing|phase module|blade|generator|transformer)")
    return classified.with_columns(
        reported_component="component",
        component=component.str.replace(" ", "_"),
        whole_component=(component.is_not_null() & replaced & ~text.str.contains("pump|filter|fan")).fill_null(False),
        is_failure=((pl.col("zeus_type") == CORRECTIVE) & (pl.col("zeus_measure") == REPLACE)).fill_null(False),
        confidence=pl.mean_horizontal(pl.col("subsystem", "zeus_type").is_not_null()),
    )


def classify_text(texts: Iterable[str | None]) -> pl.DataFrame:
    """For each text: subsystem, zeus_type, zeus_measure, is_failure and confidence."""
    reports = pl.DataFrame({"text": list(texts)}, schema={"text": pl.String})
    nothing = pl.lit(None, pl.String)
    classified = classify_reports(reports.with_columns(component=nothing, zeus=nothing))
    return classified.select("subsystem", "zeus_type", "zeus_measure", "is_failure", "confidence")
