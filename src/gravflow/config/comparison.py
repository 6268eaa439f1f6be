"""The keys of references, and of the comparisons in the report."""

from typing import Annotated

from pydantic import BeforeValidator

from gravflow.config.base import Model, Section, Text, as_list, key
from gravflow.constants import MAX_DEGREE

_LONGEST_LABEL = 30  # characters that fit a figure's title


class Reference(Model):
    """A model to compare with: a name or path, or a mapping with these keys."""

    model: Text = key("`EGM2008`, one of this run's solutions, a model's path, or a glob of monthly ones.", "EGM2008")
    label: Text | None = key(
        "Its name in the report and the terminal; by default the model's own.", None, max_length=_LONGEST_LABEL
    )


class ModelComparison(Section):
    """Models against one reference: that reference alone, or a mapping with these keys."""

    reference: Reference = key("What is subtracted. Here and in `models`, a `label` stands for one of `references`.")
    models: Annotated[list[Reference], BeforeValidator(as_list)] = key(
        "By default all other solutions of a whole field, and all other `references`.", []
    )
    max_degree: int | None = key("Where the comparison stops; by default the config's.", None, ge=2, le=MAX_DEGREE)

    @classmethod
    def shorthand(cls) -> str:
        """Return the key whose value may stand alone."""
        return "reference"


def check_labels(references: list[Reference], solutions: list[str]) -> None:
    """Refuse a label that would stand for two models."""
    labels = [reference.label for reference in references]
    for reference in references:
        names_another_solution = reference.label in solutions and reference.label != reference.model
        if reference.label and (labels.count(reference.label) > 1 or names_another_solution):
            raise ValueError(f"references: the label {reference.label!r} also names another model: choose another")
