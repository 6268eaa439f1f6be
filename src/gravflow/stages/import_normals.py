"""From another centre's SINEX file to normal equations of our own kind."""

from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from gravflow.arrays import Floats
from gravflow.constants import EARTH_RADIUS, GM_EARTH
from gravflow.dayfiles.normals import DayRecord, NormalsFile
from gravflow.errors import FileError
from gravflow.estimation.normals import GroupNormals, PackedNormals
from gravflow.estimation.parameters import FREE, Lifetime, Name, ParameterGroup
from gravflow.estimation.reduction import Equations, eliminated
from gravflow.estimation.stacking import ALL_OBSERVATIONS
from gravflow.estimation.tiles import Tiled
from gravflow.estimation.triangle import reordered
from gravflow.formats import sinex_normals
from gravflow.formats.coefficients import likely_tide_system
from gravflow.formats.models import BUILT_IN, read_model
from gravflow.formats.sinex_normals import NO_COEFFICIENT, SinexNormals
from gravflow.harmonics.field import C20, resized
from gravflow.solution.sinex_names import name_of
from gravflow.stages.settings import ImportSettings

_DAMPINGS = (1e-13, 1e-10, 1e-7)  # of the diagonal, tried in turn, so that a singular or rounded matrix can be factored
_LEAST_RESIDUALS = 1e-10  # of the stated square sum; a file's fifteen digits cannot show residuals smaller than that
# Of the parameters' matrix at a unit diagonal. With a smaller eigenvalue they lack a datum, and cannot be solved for.
_LEAST_EIGENVALUE = 1e-8


def _solved(path: str, equations: Equations) -> Floats:
    """Return the file's own solution, which is damped where the matrix is singular."""
    places = np.arange(len(equations.right_side))
    for damping in _DAMPINGS:
        matrix = Tiled(len(places))
        for rows, strip in equations.strips():
            matrix.add_block(places[rows], places[: rows.stop], strip)
        diagonal = matrix.diagonal()
        matrix.add_to_diagonal(np.where(diagonal > 0, damping * diagonal, 1))
        if matrix.factor():
            return matrix.solve(equations.right_side)
        del matrix
    raise FileError(path, "the matrix has a negative eigenvalue, so it is no normal matrix.", "Check its source.")


def _in_our_order(file: SinexNormals) -> SinexNormals:
    """Return the equations with the coefficients first, by their index."""
    order = np.lexsort((file.index, file.index == NO_COEFFICIENT))
    if (order == np.arange(len(order))).all():
        return file
    return replace(
        file,
        index=file.index[order],
        labels={number: file.labels[source] for number, source in enumerate(order.tolist()) if source in file.labels},
        approximate=file.approximate[order],
        right_side=file.right_side[order],
        triangle=reordered(np.asarray(file.triangle), order),
    )


def _constants(settings: ImportSettings, file: SinexNormals, c20: float, notes: list[str]) -> tuple[float, float, str]:
    """Return GM, the radius and the tide system: the config's, or else the file's, or else the usual ones."""
    gm = settings.gm or file.constants.gm
    radius = settings.radius or file.constants.radius
    tide_system = settings.tide_system or file.constants.tide_system
    likely = likely_tide_system(c20)
    usual = {f"gm {GM_EARTH}": gm, f"radius {EARTH_RADIUS}": radius, f"tide_system {likely}": tide_system}
    if assumed := [text for text, stated in usual.items() if stated is None]:
        notes.append(f"the file does not state its constants, so these are assumed: {', '.join(assumed)}")
    return gm or GM_EARTH, radius or EARTH_RADIUS, tide_system or likely


def _stated_redundancy(file: SinexNormals) -> int:
    statistics = file.statistics
    unknowns = statistics.get("NUMBER OF UNKNOWNS", len(file.index))
    redundancy = statistics.get("NUMBER OF DEGREES OF FREEDOM", statistics.get("NUMBER OF OBSERVATIONS", 0) - unknowns)
    return max(int(redundancy), 0)


def _whole(settings: ImportSettings, file: SinexNormals, notes: list[str]) -> PackedNormals:
    """Return the equations of the coefficients and of all other parameters, which have no names yet."""
    index = file.index[file.index != NO_COEFFICIENT]
    has_approximate = file.approximate[: len(index)].any()
    approximate = file.approximate.copy()
    if not has_approximate:  # zeros would stand for the degrees that a solution leaves out
        approximate[: len(index)] = resized(read_model(BUILT_IN).coefficients, int(index.max() ** 0.5))[index]
    stated_square_sum = file.statistics.get("WEIGHTED SQUARE SUM OF O-C", 0.0)
    stated = Equations.of(np.asarray(file.triangle), file.right_side, stated_square_sum)
    equations = stated.shifted(approximate - file.approximate)
    correction = _solved(settings.file, equations)
    explained = float(correction @ equations.right_side)

    redundancy = _stated_redundancy(file)
    square_sum = equations.square_sum
    count = redundancy + len(approximate)
    is_stated = redundancy > 0 and stated_square_sum != 0
    groups = []
    if not is_stated or not square_sum - explained > _LEAST_RESIDUALS * abs(stated_square_sum):
        cause = "the file lacks its statistics"
        if is_stated:
            cause = "the file's square sum is too small for its equations, as a post-fit one would be, and is ignored"
        notes.append(f"{cause}, so its own weight is kept")
        square_sum = explained + redundancy
        groups.append(
            GroupNormals(
                name=ALL_OBSERVATIONS,
                is_assumed=True,
                right_side=equations.right_side,
                square_sum=square_sum,
                count=count,
            )
        )

    values = approximate if has_approximate else approximate + correction
    gm, radius, tide_system = _constants(settings, file, values[file.index == C20].sum(), notes)
    return PackedNormals(
        index=index,
        groups=groups,
        approximate=approximate,
        gm=gm,
        radius=radius,
        tide_system=tide_system,
        triangle=file.triangle,
        right_side=equations.right_side,
        square_sum=square_sum,
        count=count,
    )


def _are_determined(normals: PackedNormals) -> bool:
    """Return whether the equations give their parameters, with the field held fixed."""
    is_parameter = np.arange(len(normals.right_side)) >= len(normals.index)
    equations = Equations.of(np.asarray(normals.triangle), normals.right_side, normals.square_sum)
    block = equations.rows(is_parameter)[:, is_parameter]
    if not (block.diagonal() > 0).all():
        return False
    scale = block.diagonal() ** -0.5
    return bool(np.linalg.eigvalsh(block * np.outer(scale, scale))[0] > _LEAST_EIGENVALUE)


def _with_named_parameters(normals: PackedNormals, file: SinexNormals, notes: list[str]) -> PackedNormals:
    """Return the equations with the parameters that can be stacked by name. The others are eliminated."""
    names: dict[int, Name] = {number: name for number, label in file.labels.items() if (name := name_of(label))}
    uses = Counter(names.values())
    names = {number: name for number, name in sorted(names.items()) if uses[name] == 1}
    kept = file.index != NO_COEFFICIENT
    kept[list(names)] = True
    if not kept.all():
        normals = eliminated(normals, kept)
    if not names:
        return normals
    if not _are_determined(normals):
        notes.append("the file does not determine its stations and other parameters, so they are eliminated")
        return eliminated(normals, np.arange(len(normals.right_side)) < len(normals.index))
    group = ParameterGroup(list(names.values()), Lifetime.SOLUTION, [FREE] * len(names))
    return normals.model_copy(update={"parameters": [group]})


def import_normals(settings: ImportSettings) -> NormalsFile:
    """Return the file's equations. Its degrees above `max_degree` stay in them, for a solution to hold fixed."""
    notes: list[str] = []
    file = _in_our_order(sinex_normals.read(Path(settings.file)))
    normals = _with_named_parameters(_whole(settings, file, notes), file, notes)
    covers = np.arange(file.first_day, np.datetime64(file.last_day) + 1, dtype="datetime64[D]").astype(str).tolist()
    record = DayRecord(used=normals.count, covers=covers, quality={}, notes=notes, inputs=settings.checksums)
    degree = min(int(normals.index.max() ** 0.5), settings.max_degree)
    days = {file.first_day: record}
    return NormalsFile(dataset=settings.dataset, method="sinex", max_degree=degree, days=days, fits={}, normals=normals)
