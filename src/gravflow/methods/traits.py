"""What a solution needs to know of the method behind a dataset."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Traits:
    """What sets one method's datasets apart in a solution."""

    observations: tuple[str, ...]  # the kinds of input that it takes as observations, and not as mere support
    # Whether it tells only a few coefficients apart, however many days there are. Those cost nothing to solve for.
    has_few_coefficients: bool = False
    shares_by_satellite: bool = False  # whether its arcs give each satellite's share in the normal matrix


TRAITS = {
    "energy": Traits(("orbit",)),
    "dynamic": Traits(("orbit", "ranging")),
    "gradiometry": Traits(("gradients",)),
    "slr": Traits(("normal_points",), has_few_coefficients=True, shares_by_satellite=True),
    "sinex": Traits(("normals",)),
}
