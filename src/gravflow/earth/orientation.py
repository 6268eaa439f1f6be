"""Earth orientation parameters: the IERS daily series, and the sub-daily terms that it leaves out."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gravflow.arrays import SECOND, Epochs, Floats, seconds
from gravflow.constants import ARCSECOND, DAY
from gravflow.earth.orientation_files import REMEDY, read
from gravflow.earth.tidal_arguments import doodson_arguments, wave_sum
from gravflow.earth.timescales import MJD_ZERO, from_mjd, gps_minus_utc, to_gps
from gravflow.errors import FileError
from gravflow.interpolation import interpolate
from gravflow.resources import packaged_file

_POINTS = 6  # days that each value is interpolated from
_MICRO_TO_SI = 1e-6 * np.array([ARCSECOND, ARCSECOND, 1])


@dataclass(frozen=True)
class EarthOrientation:
    """An IERS series, by default the packaged finals2000A, with or without tidal and libration terms."""

    subdaily: bool = True
    path: str | None = None

    @property
    def file(self) -> Path:
        """The series' file."""
        return Path(self.path) if self.path else packaged_file("astropy_iers_data", "finals2000A.all")

    def _around(self, time: Epochs) -> range:
        """Return the days, as MJD, that interpolation needs."""
        days = (time - MJD_ZERO) // (DAY * SECOND)
        lines = read(self.file).lines
        wanted = range(days.min() - _POINTS // 2, days.max() + _POINTS // 2 + 1)
        for day in wanted:
            if day not in lines:
                date = from_mjd(np.array(day)).astype("datetime64[D]")
                raise FileError(self.file, f"has no Earth orientation for {date}.", REMEDY)
        return wanted

    def table(self) -> tuple[Epochs, Floats]:
        """Return the file's midnights of UTC, and as columns xp, yp (rad), UT1 - UTC (s), dX, dY (rad)."""
        days = list(read(self.file).lines)
        return from_mjd(np.array(days)), read(self.file).values(days)

    def rows_for(self, time: Epochs) -> Floats:
        """Return the rows of `table` that these epochs are interpolated from."""
        return read(self.file).values(self._around(time))

    def is_predicted(self, time: Epochs) -> bool:
        """Return whether any of the rows that these epochs need is a prediction."""
        return any(map(read(self.file).is_predicted, self._around(time)))

    def at(self, time: Epochs) -> Floats:
        """Return at these epochs the columns xp, yp (rad), UT1 - GPS (s), dX, dY (rad)."""
        days = self._around(time)
        midnights = from_mjd(np.array(days))
        table = read(self.file).values(days)
        table[:, 2] -= gps_minus_utc(midnights)
        values = interpolate(seconds(to_gps(midnights, "utc"), time[0]), table, seconds(time), _POINTS)
        if self.subdaily:
            arguments = doodson_arguments(time, values[:, 2])
            subdaily_terms = wave_sum("eop_ocean_tides", arguments) + wave_sum("eop_libration", arguments)
            values[:, :3] += subdaily_terms * _MICRO_TO_SI
        return values
