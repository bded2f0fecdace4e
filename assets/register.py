"""The first step of each farm: its turbines, and a reading of all its files."""

from assets.framework.stage import farm_asset
from assets.framework.step import Step
from resources import digests
from resources.project import Project
from windrel.errors import InputError
from windrel.tables.register import REGISTER


def _turbines_and_faults(project: Project, farm: str | None, wait: bool) -> object:
    assert farm is not None
    inputs = project.inputs
    return [
        digests.of_frame(inputs.register.of(farm)),
        inputs.faults(farm, wait),
        inputs.rejected_rows(farm, wait),
    ]


@farm_asset(
    "inputs",
    REGISTER,
    also=_turbines_and_faults,
    checks={
        "inputs_readable": "Every file of the farm can be read, and none has too many bad rows.",
        "no_rejected_rows": "No row of the farm's files was rejected.",
    },
)
def register(step: Step) -> None:
    """Read every file of the farm. A broken one stops the farm here, so that it keeps its last good tables."""
    inputs = step.project.inputs
    if faults := inputs.faults(step.farm):
        raise InputError("\n".join(faults))
    step.check("inputs_readable", not faults, "All files were read.")
    rejected = inputs.rejected_rows(step.farm)
    shares = [f"{file}: {bad:,} of {rows:,} rows ({bad / rows:.1%})" for file, (bad, rows) in rejected.items()]
    step.check("no_rejected_rows", not rejected, "; ".join(shares) or "No row was rejected.")
    step.write(REGISTER, inputs.register.of(step.farm))
