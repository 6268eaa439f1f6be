"""Times the solver on a run's combined solution, against LAPACK's factoring and inversion of a matrix of that size."""

import sys
from pathlib import Path
from time import monotonic

import numpy as np
from scipy.linalg import lapack

from gravflow.dayfiles.solution import SolutionFile
from gravflow.estimation.constraints import constraint
from gravflow.estimation.solver import solve
from gravflow.solution.stack import load_all, parts_of

work = Path(sys.argv[1], "work")
known = SolutionFile.load(work / "combined.solution.h5", ["fits"])
prior, size = known.record.prior.read().to_degree(known.record.max_degree), len(known.unknowns)
held = constraint(prior, known.unknowns, known.record.regularization.model_copy(update={"weight": None}))
started = monotonic()
parts = parts_of(load_all(sorted(work.glob("*/*/first.*.stack.h5")), prior, known.unknowns))
solution = solve(parts, size, held)
ours = monotonic() - started

matrix = np.ones((size, size), order="F")
np.fill_diagonal(matrix, size)
started = monotonic()
lapack.dpotri(lapack.dpotrf(matrix, overwrite_a=True, clean=False)[0], overwrite_c=True)
bare = monotonic() - started
print(f"the solver over one factoring and inversion: {ours / bare:.2f}, target <= 2", end="; ")
print(f"{ours:.0f} s for {len(parts)} files and {solution.iterations} iterations, against {bare:.0f} s")
