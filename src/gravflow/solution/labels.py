"""The short names under which the report and the terminal show a solution's references."""

from dataclasses import dataclass, field
from typing import TypeVar

Value = TypeVar("Value")


@dataclass(frozen=True)
class ReferenceLabels:
    """The labels of one solution's references. Its record lists the single models, the series, and then the prior."""

    of_models: list[str | None] = field(default_factory=list)  # in the record's order
    of_series: dict[str, str] = field(default_factory=dict)  # by glob

    def applied(self, references: dict[str, Value]) -> dict[str, Value]:
        """Return a record's references under their labels. One whose label is another's name shows both."""
        labels = self.of_series | dict(zip(references, self.of_models, strict=False))
        unlabelled = {name for name in references if not labels.get(name)}
        labelled = {}
        for name, value in references.items():
            label = labels.get(name)
            if label in unlabelled:
                label = f"{label} ({name})"
            labelled[label or name] = value
        return labelled
