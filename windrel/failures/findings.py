"""Failure rates and the state of the classification, in words."""

import polars as pl

from windrel.classify.taxonomy import SUBSYSTEMS


def of_rates(rates: pl.DataFrame, failures: pl.DataFrame) -> str:
    """The fleet's rate, and the subsystems that fail most."""
    whole = rates.row(0, named=True)
    rate, lower, upper = (whole[f"rate_per_turbine_year{end}"] for end in ("", "_lower", "_upper"))
    text = (
        f"{whole['failures']:,} failures in {whole['turbine_years']:,.1f} turbine-years: {rate:.2f} per turbine and "
        f"year (95% interval {lower:.2f} to {upper:.2f}), {whole['rate_per_mw_year']:.2f} per MW and year."
    )
    known = rates.filter(pl.col("breakdown") == "fleet", pl.col("subsystem").is_in(list(SUBSYSTEMS)))
    leading = known.sort("failures", descending=True, maintain_order=True).head(3)["subsystem", "failures"].rows()
    if shares := [f"{SUBSYSTEMS[code].lower()} ({count / whole['failures']:.0%})" for code, count in leading]:
        text += f" Most are in: {', '.join(shares)}."
    if merged := failures["visits"].sum() - failures.height:
        text += f" {merged:,} further reports were repeat visits."
    return text


def of_classification(queue: pl.DataFrame, accuracy: pl.DataFrame) -> str:
    """What awaits review, and what was learned; empty if there is neither."""
    sentences = []
    if queue.height:
        sentences.append(
            f"{queue.height:,} reports are classified unsurely, {queue['is_failure'].sum():,} of them as failures; "
            "`windrel review` writes them to a workbook."
        )
    largest = accuracy.sort("examples", "farm", descending=True).unique("target", keep="first").sort("target")
    for row in largest.iter_rows(named=True):
        outcome = "a learned model does no better, and is not used"
        if row["model_used"]:
            outcome = f"with a learned model, {row['combined_accuracy']:.0%} in cross-validation"
        sentences.append(
            f"On {row['examples']:,} of your coded reports the vocabulary gets {row['target']} right in "
            f"{row['vocabulary_accuracy']:.0%}; {outcome}."
        )
    return " ".join(sentences)
