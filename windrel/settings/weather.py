"""`[weather]`: from ERA5 to covariates."""

from pydantic import Field

from windrel.settings.section import Section


class WeatherSettings(Section):
    """From ERA5 to covariates."""

    shear_onshore: float = Field(1 / 7, ge=0, le=0.6, description="Power-law exponent of wind onshore.")
    shear_offshore: float = Field(0.11, ge=0, le=0.6, description="Power-law exponent of wind offshore.")
    min_coverage: float = Field(
        0.8, gt=0, le=1, description="A covariate with data for a smaller share of its period is null."
    )
