"""`[counts]`: monthly failure counts against weather."""

from typing import Literal, get_args

from pydantic import Field

from windrel.settings.section import Section

Model = Literal[
    "poisson_mle",
    "poisson_enet",
    "poisson_mnet",
    "negbin_mle",
    "negbin_enet",
    "negbin_mnet",
    "zip_mle",
    "zip_enet",
    "zip_mnet",
    "zinb_mle",
    "zinb_enet",
    "zinb_mnet",
]


class CountSettings(Section):
    """Regressions of each farm's monthly failures on weather, age and design."""

    subsystems: tuple[str, ...] = Field(
        ("all", "gearbox"),
        description='What gets the full comparison: "all" for the whole turbine, "gearbox" with its bearings, a '
        'subsystem such as "MSE", or a component such as "MDK/main_bearing".',
    )
    models: tuple[Model, ...] = Field(get_args(Model), description="The models of the full comparison.")
    models_without_memory: tuple[Model, ...] = Field(
        ("poisson_mle", "negbin_mle", "zip_mle", "zinb_mle"),
        description="Models that the full comparison also fits without the previous month's weather.",
    )
    other_models: tuple[Model, ...] = Field(("zinb_mnet",), description="The models of every other subsystem.")
    components: bool = Field(False, description="Fit `other_models` for each component too.")
    farms: tuple[str, ...] = Field(
        (),
        description='Farms that get models of their own, with and without TI where it is measured; ["*"] is all.',
    )
    farm_subsystems: tuple[str, ...] = Field(("all", "gearbox"), description="What is modelled in those farms.")
    farm_models: tuple[Model, ...] = Field(("zinb_mnet",), description="The models of those farms.")
    min_failures: int = Field(30, ge=5, description="With fewer failures, the fleet's subsystem gets no model.")
    farm_min_failures: int = Field(15, ge=5, description="The same for a single farm's.")
    min_months: int = Field(20, ge=12, description="With fewer farm-months, there is no model.")
    max_missing: float = Field(
        0.2,
        ge=0,
        lt=1,
        description="A covariate that a larger share of the months with weather lack is left out; otherwise those "
        "months are.",
    )
    alpha: float = Field(0.5, gt=0, le=1, description="The penalty's share that selects; the rest is ridge.")
    gamma: float = Field(3.0, gt=1, description="Mnet's concavity: the larger, the more like Enet.")
    folds: int = Field(10, ge=3, le=100, description="Folds of the cross-validation.")
    folds_by: Literal["random", "farm", "time"] = Field(
        "random",
        description="random is the paper's. farm tests a model on farms that it has not seen, and time on blocks of "
        "months; with under three farms, farm is taken as time.",
    )
    criterion: Literal["mse", "log_likelihood"] = Field(
        "mse", description="What chooses the penalty: held-out mean squared error, as in the paper, or log-likelihood."
    )
    seed: int = Field(0, ge=0, description="Seeds the folds.")
