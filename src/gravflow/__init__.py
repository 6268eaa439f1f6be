"""Earth's gravity field from a satellite's daily files."""

__version__ = "0.3.0"
__all__ = ["GravflowError", "compare", "read_model", "read_results", "read_table", "run"]


def __getattr__(name: str) -> object:
    """Load the API on first use, since every short job imports this package."""
    if name in __all__:
        from importlib import import_module

        return getattr(import_module("gravflow.api"), name)
    raise AttributeError(f"module 'gravflow' has no attribute {name!r}")
