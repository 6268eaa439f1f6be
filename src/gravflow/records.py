"""What stages hand to each other. `formats.store` keeps any such record in a file."""

from typing import Annotated, Self, TypeAlias, TypeVar

import numpy as np
from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    PlainSerializer,
    SerializerFunctionWrapHandler,
    WrapSerializer,
)

from gravflow.arrays import Floats, Matrices
from gravflow.rotations import matrix_to_quaternion, quaternion_to_matrix, symmetric_matrices, symmetric_rows

Item = TypeVar("Item")


class Record(BaseModel):
    """Typed fields: plain values, arrays, dataclasses and other records. A field that was never set is not stored."""

    model_config = ConfigDict(arbitrary_types_allowed=True, defer_build=True)

    def as_tree(self) -> dict[str, object]:
        """Return the fields that are set, as nested dictionaries."""
        return self.model_dump(by_alias=True, exclude_unset=True)

    def without(self, *names: str) -> Self:
        """Return a copy in which these fields are not set."""
        return self.model_validate({name: value for name, value in self.as_tree().items() if name not in names})


def _as_double(values: Floats) -> Floats:
    return np.asarray(values, float)


def _as_rotations(values: Floats) -> Matrices:
    return values if values.ndim == 3 else quaternion_to_matrix(_as_double(values))


def _in_order(items: object) -> object:
    return [items[key] for key in sorted(items, key=int)] if isinstance(items, dict) else items


def _by_number(items: object, handler: SerializerFunctionWrapHandler) -> dict[str, object]:
    return {str(number): item for number, item in enumerate(handler(items))}


# How a field is stored. In memory each is a plain array of doubles, or a list.
Double: TypeAlias = Annotated[Floats, BeforeValidator(_as_double)]  # format version 1 has some as lists
Single: TypeAlias = Annotated[Double, PlainSerializer(lambda values: values.astype(np.float32))]  # in seven digits
Quaternions: TypeAlias = Annotated[Matrices, BeforeValidator(_as_rotations), PlainSerializer(matrix_to_quaternion)]
SixComponents: TypeAlias = Annotated[
    Matrices,
    BeforeValidator(lambda values: values if values.ndim == 3 else symmetric_matrices(values)),
    PlainSerializer(symmetric_rows),
]
Numbered: TypeAlias = Annotated[list[Item], BeforeValidator(_in_order), WrapSerializer(_by_number)]  # groups 0, 1, ...
