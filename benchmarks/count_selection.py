"""How often ZINB with Mnet and with Enet finds the true covariates, on simulated fleets like the paper's Table 1.

python -m benchmarks.count_selection [fleets]; seeded. The true effects are those of the paper's Table 6.
"""

import sys

import numpy as np
import polars as pl

from tests.counts.fleets import ALL_FAILURES, COVARIATES, EFFECTS, GEARBOX_FAILURES, draw_months
from windrel.counts.comparison import Comparison, candidates
from windrel.settings.counts import CountSettings

MODELS = ("zinb_mnet", "zinb_enet")
CASES = {
    "541 failures": (ALL_FAILURES, EFFECTS),
    "155 failures": (GEARBOX_FAILURES, EFFECTS),
    "541 failures, no effects": (ALL_FAILURES, {}),
}


def trial(seed: int, failures: int, effects: dict[str, float]) -> list[dict[str, float | str | None]]:
    rows = draw_months(seed, failures=failures, effects=effects)
    comparison, results = Comparison(rows, candidates(MODELS, COVARIATES), CountSettings()), []
    for model in MODELS:
        if model not in comparison.fits:
            results.append({"model": model, "converged": 0.0})
            continue
        terms = comparison.fits[model].coefficients.filter("selected", pl.col("term").is_in(COVARIATES))
        count = terms.filter(equation="count")
        found = {term for term, value in count["term", "estimate"].rows() if value * effects.get(term, 0) > 0}
        intervals = count["term", "standardised_lower", "standardised_upper"].drop_nulls().rows()
        covered = [lower <= effects[term] <= upper for term, lower, upper in intervals if term in effects]
        results.append(
            {
                "model": model,
                "converged": 1.0,
                "true terms": len(found),
                "false terms": count.height - len(found),
                "false zero terms": terms.height - count.height,
                "all true": float(len(found) == len(effects)),
                "exactly": float(len(found) == len(effects) == count.height),
                "coverage": float(np.mean(covered)) if covered else None,
                "beats constant": float(comparison.beats_constant(model)),
                **{term: float(term in found) for term in effects},
            }
        )
    return results


def main(fleets: int = 30) -> None:
    columns = {}
    for case, (failures, effects) in CASES.items():
        trials = [row for seed in range(fleets) for row in trial(seed, failures, effects)]
        for model in MODELS:
            own = pl.DataFrame(trials, infer_schema_length=None).filter(model=model).drop("model")
            columns[f"{case}, {model}"] = own.mean().row(0, named=True)
    print(f"Means over {fleets} fleets.\n\n| | {' | '.join(columns)} |\n{'|---' * (len(columns) + 1)}|")
    for figure in next(iter(columns.values())):
        cells = ("" if one.get(figure) is None else f"{one[figure]:.2f}" for one in columns.values())
        print(f"| {figure} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
