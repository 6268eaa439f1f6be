"""How the hot loops are compiled."""

from collections.abc import Callable
from typing import TypeVar, cast

from numba import njit

Function = TypeVar("Function", bound=Callable[..., object])


def compiled(function: Function) -> Function:
    """Return the function compiled for one thread, and cached beside the source or else in the user's cache folder.

    Numba replaces cache files atomically, so parallel jobs may share them. Where neither place can be written, each
    job compiles for itself, which takes a few seconds.
    """
    options = {"fastmath": {"contract"}, "error_model": "numpy"}
    try:
        return cast(Function, njit(cache=True, **options)(function))
    except RuntimeError:
        return cast(Function, njit(**options)(function))
