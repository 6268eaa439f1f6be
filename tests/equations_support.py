"""Normal equations of random observations, as day files and as SINEX."""

from dataclasses import dataclass, field

import numpy as np
import samples

from gravflow.config.solutions import Solution
from gravflow.dayfiles.normals import DayRecord, NormalsFile
from gravflow.dayfiles.solution import MadeWith
from gravflow.estimation.normals import GroupNormals, PackedNormals
from gravflow.formats.models import ModelSource
from gravflow.harmonics.field import degree_and_order
from gravflow.stages.settings import Absences, SolveSettings


@dataclass
class Group:
    """Observations with their design matrix (unknown, observation), reduced by the approximate values."""

    design: np.ndarray
    observed: np.ndarray
    name: str = "all"
    is_assumed: bool = False


def lower(matrix):
    return matrix[np.tril_indices(len(matrix))]


def packed(prior, groups, parameters=(), approximate=()):
    shares = [
        GroupNormals(
            name=group.name,
            is_assumed=group.is_assumed,
            triangle=lower(group.design @ group.design.T) if number else None,
            right_side=group.design @ group.observed,
            square_sum=group.observed @ group.observed,
            count=len(group.observed),
        )
        for number, group in enumerate(groups)
    ]
    return PackedNormals(
        index=np.arange(4, len(prior.coefficients)),
        parameters=list(parameters),
        groups=shares if len(groups) > 1 or groups[0].is_assumed else [],
        approximate=np.r_[prior.coefficients[4:], approximate],
        gm=prior.gm,
        radius=prior.radius,
        tide_system=prior.tide_system,
        triangle=lower(sum(group.design @ group.design.T for group in groups)),
        right_side=sum(share.right_side for share in shares),
        square_sum=sum(share.square_sum for share in shares),
        count=sum(share.count for share in shares),
    )


def day_file(folder, dataset, day, normals):
    path = folder / "work" / dataset / day / "first.normals.h5"
    path.parent.mkdir(parents=True)
    days = {day: DayRecord(used=normals.count, quality={})}
    NormalsFile(method="sinex", max_degree=int(normals.index.max() ** 0.5), days=days, normals=normals).save(path)
    return path


def solve_settings(paths, max_degree, solution=None, **changes):
    datasets = list(dict.fromkeys(path.parents[1].name for path in paths))
    days = sorted(path.parent.name for path in paths)
    settings = {
        "name": "s",
        "solution": Solution.model_validate({"datasets": datasets} | (solution or {})),
        "datasets": {name: Absences(left_out={}, skipped_files={}) for name in datasets},
        "prior": ModelSource("EGM2008"),
        "max_degree": max_degree,
        "coefficients": {},
        "references": [],
        "period": (days[0], days[-1]),
        "simulated": False,
        "made_with": MadeWith(settings={}, other_than_default=[], background_models={}),
        "warnings": [],
    }
    return SolveSettings(**settings | changes)


@dataclass
class Sinex:
    """The coefficients from degree 2 on, and then `others`: type, site code and a priori value."""

    group: Group
    approximate: np.ndarray
    others: list = field(default_factory=list)
    square_sum: float | None = None

    def write(self, path, day_of_year=305):
        degrees, orders = degree_and_order(4 + np.arange(len(self.approximate)))
        names = [("SN" if m < 0 else "CN", n, abs(m)) for n, m in zip(degrees, orders, strict=True)]
        names += [(kind, code, 1) for kind, code, _ in self.others]
        values = [*self.approximate, *(value for *_, value in self.others)]
        design = self.group.design
        observed = self.group.observed
        matrix = design @ design.T

        def vector(numbers):
            rows = enumerate(zip(names, numbers, strict=True), 1)
            return [samples.estimate(number, kind, code, value, last) for number, ((kind, code, last), value) in rows]

        text = samples.sinex(
            SOLUTION_STATISTICS=[
                f"NUMBER OF DEGREES OF FREEDOM {len(observed) - len(design)}",
                f"WEIGHTED SQUARE SUM OF O-C {self.square_sum or observed @ observed}",
            ],
            SOLUTION_APRIORI=vector(values),
            SOLUTION_NORMAL_EQUATION_VECTOR=vector(design @ observed),
            SOLUTION_NORMAL_EQUATION_MATRIX__U=[
                f"{row + 1} {row + 1} {' '.join(map(str, matrix[row, row:]))}" for row in range(len(matrix))
            ],
        )
        period = f"19:{day_of_year:03d}:00000 19:{day_of_year:03d}:86399"
        path.write_text(f"%=SNX 2.02 XXX 19:001:00000 XXX {period} C\n" + text.partition("\n")[2])
        return str(path)
