"""Planning mass change: its models are checked as a whole, and its other files are looked up."""

from fnmatch import fnmatchcase
from pathlib import Path

import numpy as np

from gravflow.config import Config
from gravflow.config.mass_change import OCEAN, Ddk, MassChange
from gravflow.errors import ConfigError
from gravflow.formats import c20_series, ddk, degree_one, gia, product_kind, sinex_normals
from gravflow.formats.models import BUILT_IN, read_model
from gravflow.formats.product_kind import ANOMALY, FULL_FIELD
from gravflow.harmonics.field import C20, FIRST_ESTIMATED, degrees_and_orders, resized
from gravflow.harmonics.functionals import grid_rows
from gravflow.mass import checks
from gravflow.mass.series import C30, absent, in_baseline, in_common_constants, lies_in, matching, refuse_lacking
from gravflow.solution.references import DatedModel
from gravflow.stages.mass_settings import FilterSettings, KernelSettings, MassSettings, RegionSource
from gravflow.workflow import series
from gravflow.workflow.index import Contents, Index, ProductFacts, native_path
from gravflow.workflow.series import period_in
from gravflow.workflow.tree import SolutionJobs

_MODELS = "mass_change.models"
_USUAL_SMOOTHING = 300.0  # km
_OF_ABSENT = "taken as zero"  # ends the reader's note on absent coefficients, which a series fills in


def _product(path: Path) -> Contents:
    contents, model = series.dated_model(path)
    _, orders = degrees_and_orders(model.max_degree)
    low = in_common_constants(model, checks.SIGNATURE_DEGREE)
    contents.product = ProductFacts(
        kind=product_kind.kind_of(path, model),
        filter=product_kind.filter_of(path),
        speaks_of_a_filter=product_kind.speaks_of_a_filter(path),
        max_order=int(np.abs(orders[~absent(model)]).max()),
        low_degrees=low.coefficients.tolist(),
        low_degree_errors=np.zeros(len(low.coefficients)).tolist() if low.errors is None else low.errors.tolist(),
    )
    return contents


def _table(path: Path, kind: str) -> Contents:
    """Refuse a bad file now, and not in a job."""
    if kind == "replace_c20":
        c20_series.read(path, read_model(BUILT_IN, 2))
    elif kind == "degree_one":
        degree_one.read(path)
    elif kind == "matrix":
        ddk.read(path)
    elif kind == "sinex":
        sinex_normals.read(path, with_matrix=False)
    elif kind == "gia":
        gia.read(path, 2)
    return Contents()


def _features(path: Path, name_property: str | None, layer: str | None, companions: list[str]) -> Contents:
    """Return the regions' names. The checksums of `companions` make the index ask again when one changes."""
    from gravflow.formats import regions  # slow to import

    return Contents(regions=list(regions.read(path, name_property, layer)))


def _refuse_own_models(config: Config, globs: list[str]) -> None:
    """Refuse a glob of this run's models. It is read before the run, and would take those of the run before."""
    output = Path(native_path(config.output)).resolve()
    for pattern in (Path(native_path(text)).resolve() for text in globs):
        for name, solution in config.solutions.items():
            folders = (output / name, output / f"{name}.level2") if solution.interval else ()
            if any(fnmatchcase(str(folder), str(pattern.parent).replace("/**", "*")) for folder in folders):
                remedy = f"Name their solution: `models: {name}`."
                raise ConfigError(f"{_MODELS}: these files are written by this run.\n{remedy}")


def _facts(found: dict[str, Contents]) -> dict[str, ProductFacts]:
    return {file: contents.product for file, contents in found.items() if contents.product}


class _Planner:
    """Goes from the config's keys to the settings, and gathers the warnings on the way."""

    def __init__(self, config: Config, keys: MassChange, index: Index, solution: SolutionJobs | None) -> None:
        self.config = config
        self.keys = keys
        self.index = index
        self.solution = solution
        self.warnings: list[str] = []
        self.left_out: list[str] = []
        self.models = {} if solution else self._models()
        self.facts = _facts(self.models)
        self.kind = self._kind()
        self.producer = self._producer_filter()
        series.refuse_same_days(self.models, _MODELS)
        self.max_degree = self._max_degree()
        self._refuse_outliers()

    def _models(self) -> dict[str, Contents]:
        """Return the files in the period that are not left out."""
        _refuse_own_models(self.config, self.keys.models.files)
        found = series.in_order_of_time(self.index.find_sound(self.keys.models.files, _MODELS, _product), _MODELS)
        periods = {file: period_in(contents) for file, contents in found.items()}
        for span in self.keys.exclude:
            if not any(lies_in(period, [span]) for period in periods.values()):
                self.warnings.append(
                    f"mass_change.exclude: no model's middle lies in {span.start:%F} to {span.end:%F}."
                )
        used = {}
        for file, period in periods.items():
            if not self.config.start <= period.middle.date() <= self.config.end:
                continue
            if lies_in(period, self.keys.exclude):
                self.left_out.append(str(period.first))
            else:
                used[file] = found[file]
        if len(used) < 2:
            days = [day for contents in found.values() for day in contents.epochs]
            raise ConfigError(
                f"{_MODELS}: a change needs two models or more. These cover {min(days)} to {max(days)}, and "
                f"{len(used)} of them lie in the period.\nChange the glob, or `start`, `end` and `exclude`."
            )
        in_baseline([periods[file] for file in used], self.keys.baseline)
        for file, contents in used.items():
            self.warnings += [f"{file}: {note}." for note in contents.assumptions if not note.endswith(_OF_ABSENT)]
        return used

    def _kind(self) -> str:
        if not self.facts:
            return FULL_FIELD
        kind = checks.common({file: facts.kind for file, facts in self.facts.items()}, _MODELS, "kind of product")
        if kind not in (FULL_FIELD, ANOMALY):
            self.warnings.append(f"The models are {kind} products: they hold the de-aliasing model, not measurements.")
        if kind != FULL_FIELD and (self.keys.gia or self.keys.replace_c20 or self.keys.degree_one):
            self.warnings.append(
                "The models are anomalies, not full fields. Their producer may have applied GIA, C20 and degree 1 "
                "already, and GIA would then be subtracted twice."
            )
        return kind

    def _decorrelation(self, keys: Ddk | None, smoothing_km: float, solution: str | None = None) -> FilterSettings:
        settings = FilterSettings(smoothing_km=smoothing_km)
        if keys and keys.matrix:
            settings.matrix = native_path(keys.matrix.files)
            self.index.contents(settings.matrix, _table, "matrix")
        elif keys and keys.strength:
            settings.strength = keys.strength
            settings.solution = solution
            if keys.normals and not solution:
                found = self.index.find_sound([keys.normals], "mass_change: `normals`", _table, "sinex")
                settings.sinex = list(found)[-1]
        return settings

    def _producer_filter(self) -> FilterSettings:
        stated = self.keys.already_filtered
        if stated is False or not (self.facts or stated):
            return FilterSettings()
        named = product_kind.NamedFilter()
        if self.facts:
            named = checks.common({file: facts.filter for file, facts in self.facts.items()}, _MODELS, "filter")
        if stated:
            return self._decorrelation(stated.ddk, stated.smoothing_km)
        if named.family == "Gaussian":
            return FilterSettings(smoothing_km=named.size)
        if named.family:
            self.warnings.append(
                f"The models are filtered with {named} already. Leakage is restored for the built-in likeness of "
                f"DDK{named.size}; `already_filtered: {{ddk: FILE}}` takes the published filter."
            )
            return FilterSettings(strength=named.size)
        if doubtful := [file for file, facts in self.facts.items() if facts.speaks_of_a_filter]:
            self.warnings.append(
                f"{doubtful[0]} says that it is filtered, but not how, so its leakage is not restored. "
                "Name the filter in `already_filtered`, or set that to false."
            )
        return FilterSettings()

    def _max_degree(self) -> int:
        degrees = {contents.max_degree for contents in self.models.values()}
        if self.solution:
            degrees = {self.solution.settings.interval_degree}
        max_degree = self.keys.max_degree or min(degrees)
        if max_degree > min(degrees):
            raise ConfigError(f"mass_change.max_degree is above the models' {min(degrees)}.\nLower it.")
        if len(degrees) > 1 and not self.keys.max_degree:
            self.warnings.append(f"The models' degrees differ; all are cut at {max_degree}.")
        return max_degree

    def _refuse_outliers(self) -> None:
        if not self.facts:
            return
        degree = min(self.max_degree, checks.SIGNATURE_DEGREE)
        coefficients = resized(np.array([facts.low_degrees for facts in self.facts.values()]), degree)
        errors = resized(np.array([facts.low_degree_errors for facts in self.facts.values()]), degree)
        if self.keys.replace_c20:
            coefficients[:, C20] = 0
            coefficients[:, C30 : C30 + 1] = 0
        checks.refuse_outliers(list(self.facts), coefficients, errors)

    def _has_degree_one(self) -> bool:
        in_all_models = all(any(facts.low_degrees[1:FIRST_ESTIMATED]) for facts in self.facts.values())
        if self.keys.degree_one or (self.kind != FULL_FIELD and in_all_models):
            return True
        self.warnings.append("Without `degree_one`, the masses lack the part that moves the geocentre.")
        return False

    def _corrections(self) -> dict[str, str]:
        """Return the files of the technical notes, which must cover the models, and of the GIA models."""
        corrections = {}
        for key, table in (("degree_one", self.keys.degree_one), ("replace_c20", self.keys.replace_c20)):
            if table:
                corrections[key] = native_path(table.files)
                self.index.contents(corrections[key], _table, key)
                self._refuse_uncovered(key, Path(corrections[key]))
        for number, table in enumerate(self.keys.gia, 1):
            key = "gia" if number == 1 else f"gia_{number}"
            corrections[key] = native_path(table.files)
            self.index.contents(corrections[key], _table, "gia")
        return corrections

    def _refuse_uncovered(self, key: str, note: Path) -> None:
        if key == "degree_one":
            columns = list(degree_one.read(note).values())
        else:
            columns = [c20_series.read(note, read_model(BUILT_IN, 2))]
        periods = [period_in(contents) for contents in self.models.values()]
        for column in columns:
            refuse_lacking(note, [period for period in periods if not column.over(period.days)])
        if self.solution:
            intervals = series.interval_days(self.solution)
            series.refuse_uncovered(str(note), columns, intervals, "Use a newer version, or change `end`.")

    def _gad(self) -> list[DatedModel]:
        if not self.keys.gad:
            return []
        key = "mass_change.gad"
        found = series.in_order_of_time(self.index.find_sound(self.keys.gad.files, key, _product), key)
        for file, facts in _facts(found).items():
            if facts.kind not in ("GAD", ANOMALY):
                raise ConfigError(f"{key}: {file} is no GAD product, but `{facts.kind}`.\nNarrow the glob to GAD.")
        products = series.dated(found, self.max_degree)
        if self.solution:
            return products
        return list(dict.fromkeys(matching(products, period_in(contents)) for contents in self.models.values()))

    def _regions(self) -> tuple[dict[str, RegionSource], list[str], list[str]]:
        """Return the files of the regions, their companions, and the names of all regions."""
        sources = {}
        companions = []
        names = [OCEAN] if self.keys.ocean else []
        for key, region in self.keys.regions.items():
            from gravflow.formats import regions  # slow to import

            file = native_path(region.files)
            beside = [str(path) for path in regions.companions(Path(file))]
            checksums = [self.index.contents(companion, _table, "companion").sha256 for companion in beside]
            features = self.index.contents(file, _features, region.name_property, region.layer, checksums).regions
            for name in (feature or key for feature in features):
                if name in names:
                    raise ConfigError(
                        f"mass_change.regions.{key}: there is another region called {name}.\n"
                        "Rename one of them, or choose another `name_property`."
                    )
                names.append(name)
            sources[key] = RegionSource(file=file, name_property=region.name_property, layer=region.layer)
            companions += beside
        return sources, companions, names

    def _kernels(self) -> KernelSettings:
        keys = self.keys
        smoothing_km = keys.smoothing_km
        if smoothing_km is None:
            smoothing_km = 0.0 if keys.ddk or self.producer.description else _USUAL_SMOOTHING
        ours = self._decorrelation(keys.ddk, smoothing_km, self.config.filter_solution)
        if ours.description and self.producer.description:
            self.warnings.append("The models are filtered already, and are filtered again as the config asks.")
        regions, companions, names = self._regions()
        files = [source.file for source in regions.values()]
        filter_files = ours.sinex, ours.matrix, self.producer.sinex, self.producer.matrix
        max_order = max((facts.max_order for facts in self.facts.values()), default=self.max_degree)
        return KernelSettings(
            regions=regions,
            names=names,
            companions=companions,
            ocean_buffer_km=keys.ocean.buffer_km if keys.ocean else None,
            max_degree=self.max_degree,
            max_order=min(max_order, self.max_degree),
            ours=ours,
            producer=self.producer,
            destriping=keys.destriping,
            has_degree_one=self._has_degree_one(),
            checksums=self.index.checksums(*files, *companions, *filter_files),
        )

    def settings(self) -> MassSettings:
        """Return the settings of both rules."""
        corrections = self._corrections()
        kernels = self._kernels()
        gad = self._gad()
        step = self.keys.grid_step_deg
        return MassSettings(
            models=series.dated(self.models, self.max_degree),
            holds_anomalies=self.kind != FULL_FIELD,
            gad=gad,
            corrections=corrections,
            baseline=self.keys.baseline,
            exclude=self.keys.exclude,
            left_out=self.left_out,
            grid_rows=round(180 / step) if step else grid_rows(self.max_degree),
            kernels=kernels,
            simulated=bool(self.solution and self.solution.settings.simulated),
            warnings=self.warnings,
            checksums=self.index.checksums(*self.models, *corrections.values(), *(model.source.model for model in gad)),
        )


def mass_settings(config: Config, keys: MassChange, index: Index, solution: SolutionJobs | None) -> MassSettings:
    """Return the settings of mass change, from the user's models or from a solution's intervals."""
    return _Planner(config, keys, index, solution).settings()
