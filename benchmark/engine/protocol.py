"""A protocol is a scheme, a unit that is never split, and a scope."""

from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, PositiveFloat, PositiveInt, model_validator

Scheme = Literal["kfold", "holdout", "leave_one_out", "forward", "first_examples", "cross"]


class Protocol(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    scheme: Scheme
    unit: Literal["example", "recording", "patient"] = "example"
    per_patient: bool = False
    repeats: Annotated[int, Field(ge=1, le=30_000)] = 1
    epochs: bool = False
    """Keep only each seizure and an equally long control."""
    controls: Literal["before", "after"] = "before"
    """Where epochs are cut, the side of a seizure on which its control lies."""
    oversample_before_split: bool = False
    """Leaky: learn the features and run SMOTE on all examples, and only then split them."""

    folds: Annotated[int, Field(ge=2)] = 10
    test_fraction: Annotated[float, Field(gt=0, lt=1)] = 0.5
    min_seizures: PositiveInt = 3
    initial_s: PositiveFloat = 18_000
    step_s: Annotated[float, Field(ge=1)] = 3_600
    train_seizure: PositiveInt = 300
    train_background: PositiveInt = 20_000

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        shuffled = self.scheme in ("kfold", "holdout")
        if self.per_patient and (self.unit == "patient" or self.scheme == "cross"):
            raise ValueError(
                "per_patient=true makes a model for each patient, which cannot be tested on "
                "another; set it to false, or use protocol=recordwise"
            )
        if self.scheme == "forward" and not self.per_patient:
            raise ValueError("per_patient=false is impossible: time runs within one patient")
        if self.scheme in ("forward", "first_examples") and self.unit != "example":
            raise ValueError(f"unit={self.unit} does not apply to {self.scheme}; use example")
        if self.oversample_before_split and not (shuffled and self.unit == "example"):
            raise ValueError(
                "oversample_before_split=true needs shuffled examples, because a synthetic "
                "example has no recording; use protocol=kfold10, kfold20 or holdout"
            )
        return self
