"""The keys of a simulated instrument's errors."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, NonNegativeFloat, PositiveFloat, model_validator

from gravflow.config.base import Section, Text, as_list, key

Triple = tuple[float, float, float]
_KINDS = ("model", "white", "gauss_markov", "density", "table", "sine")


class NoiseTerm(Section):
    """One part of a noise, in SI units: a model's name, or a mapping with one of the first six keys."""

    model: Text | None = key("A name in `config/noise/models.yaml`, such as `grace-fo-kbr`.", None)
    white: NonNegativeFloat | None = key("The standard deviation of each sample.", None)
    gauss_markov: NonNegativeFloat | None = key("The standard deviation of a Gauss-Markov process.", None)
    density: NonNegativeFloat | None = key(
        "The level of an amplitude spectral density: density · √(1 + (knee / f)^power + (f / upper knee)^4).", None
    )
    table: Text | list[tuple[PositiveFloat, PositiveFloat]] | None = key(
        "Rows of frequency in Hz and amplitude spectral density, or a file of them.", None
    )
    sine: NonNegativeFloat | None = key("The amplitude of a wave of random phase.", None)
    seconds: PositiveFloat | None = key("The correlation time of `gauss_markov`, or the period of `sine`.", None)
    knee_hz: NonNegativeFloat = key("Below it, `density` rises.", 0.0)
    power: float = key("Of that rise, in the power spectral density.", 2.0, gt=0, le=8)
    flat_below_hz: NonNegativeFloat = key("Below it, `density` rises no more.", 0.0)
    upper_knee_hz: PositiveFloat | None = key("Above it, `density` rises too.", None)
    of_range: bool = key("Whether `density` or `table` is that of a link's range, and not of its rate.", False)
    factor: float | Triple = key("Multiplies the term: one number, or one for each axis.", 1.0)

    @classmethod
    def shorthand(cls) -> str:
        """Return the key that a lone value stands for."""
        return "model"

    @model_validator(mode="after")
    def _is_of_one_kind(self) -> Self:
        if sum(getattr(self, kind) is not None for kind in _KINDS) != 1:
            raise ValueError(f"give one of {', '.join(_KINDS)}; for a sum of several, give a list")
        if (self.gauss_markov is not None or self.sine is not None) != (self.seconds is not None):
            raise ValueError("`gauss_markov` and `sine` need `seconds`, and no other term takes it")
        if self.of_range and self.density is None and self.table is None:
            raise ValueError("`of_range` goes with `density` or `table`")
        return self


Noise = Annotated[list[NoiseTerm], BeforeValidator(as_list, json_schema_input_type=NoiseTerm | list[NoiseTerm])]


class RangeErrors(Section):
    """Standard deviations toward the zenith, of a range or a range rate to a GNSS satellite."""

    white: NonNegativeFloat = key("Of each sample.")
    multipath: NonNegativeFloat = key("Correlated over a minute.")
    slow: NonNegativeFloat = key("Correlated over an hour: orbits, clocks, ambiguities and the ionosphere's rest.")


class Tracking(Section):
    """The errors that point positioning makes of a receiver's ranges: `gps`, `beidou`, or a mapping."""

    constellation: Literal["gps", "beidou"] = key("Whose geometry the errors follow.", "gps")
    ranges: RangeErrors = key(
        "In m. The default is that of carrier phases, and gives 1 to 3 cm.",
        {"white": 0.008, "multipath": 0.003, "slow": 0.008},
    )
    rates: RangeErrors | None = key("In m/s. With it, the receiver gives velocities too.", None)

    @classmethod
    def shorthand(cls) -> str:
        """Return the key that a lone value stands for."""
        return "constellation"


class Outliers(Section):
    """Single samples that are far off."""

    share: float = key("Of the samples.", ge=0, le=0.2)
    size: NonNegativeFloat = key("Their standard deviation; of a receiver's velocities, a hundredth of it a second.")


class Gaps(Section):
    """Short losses of data at random times."""

    per_day: int = key("How many.", ge=0, le=1000)
    longest_seconds: PositiveFloat = key("Their lengths are spread evenly up to this.")


class Outages(Section):
    """Hours for which an instrument is off, at random times."""

    every_days: int = key("One in so many days, and one at least.", ge=1)
    hours: tuple[PositiveFloat, PositiveFloat] = key("The shortest and the longest.")

    @model_validator(mode="after")
    def _is_a_range(self) -> Self:
        if self.hours[0] > self.hours[1]:
            raise ValueError("`hours` gives the shortest first")
        return self
