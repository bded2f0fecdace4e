"""The base of every section of `windrel.toml`."""

from typing import Any

from pydantic import BaseModel, ConfigDict, model_validator

from windrel.errors import nearest


class Section(BaseModel):
    """A frozen group of settings that refuses a mistyped name and suggests the right one."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_names(cls, values: Any) -> Any:
        if isinstance(values, dict):
            for name in values:
                if name not in cls.model_fields:
                    raise ValueError(f"'{name}' is not a setting. {nearest(name, cls.model_fields)}")
        return values
