"""Each sphere's share in each coefficient of a solution."""

from collections import defaultdict

import numpy as np

from gravflow.arrays import Floats, Integers
from gravflow.config.solutions import coefficient_name
from gravflow.dayfiles.normals import NormalsFile
from gravflow.estimation.solver import Solution
from gravflow.harmonics.field import degree_and_order
from gravflow.methods.slr.method import LaserArc
from gravflow.solution.stack import Stored, by_file


def sphere_shares(stored: list[Stored], solution: Solution, unknowns: Integers) -> dict[str, dict[str, float]]:
    """Return the diagonal of each sphere's resolution matrix. A dataset's spheres add up to its contribution."""
    if solution.covariance is None:
        return {}
    shares: dict[str, Floats] = defaultdict(lambda: np.zeros(len(unknowns)))
    for file, weights in zip(stored, by_file(stored, solution.weights), strict=True):
        if file.parts and file.traits.shares_by_satellite:
            places = file.parts[0].places
            weight = np.average(weights, weights=[max(part.count, 1) for part in file.parts])
            fits = NormalsFile.load(file.path, ["triangle"]).fits.values()
            covariance = solution.covariance[np.ix_(places, places)]
            for week in (arc for fit in fits for arc in fit.arcs if isinstance(arc, LaserArc) and arc.names):
                for name, matrix in week.normals_by_sphere(unknowns[places], week.cross_track_opr).items():
                    shares[name][places] += weight * np.einsum("ij,ji->i", covariance, matrix)
    names = list(map(coefficient_name, *degree_and_order(unknowns)))
    return {sphere: dict(zip(names, of_sphere.tolist(), strict=True)) for sphere, of_sphere in shares.items()}
