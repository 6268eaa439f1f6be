"""Writing RINEX 3 observations and clocks, for the simulator."""

import numpy as np

from gravflow.arrays import runs
from gravflow.constants import SPEED_OF_LIGHT
from gravflow.formats.gnss_observations import FREQUENCIES, GnssObservations
from gravflow.series import Series


def _header(lines: list[tuple[str, str]], comment: str) -> list[str]:
    lines = [lines[0], ("gravflow", "PGM / RUN BY / DATE"), (comment, "COMMENT"), *lines[1:], ("", "END OF HEADER")]
    return [f"{content:<60}{label}" for content, label in lines]


def _calendar(epoch: np.datetime64) -> tuple[str, float]:
    """Return the fields from the year to the minute, and the second."""
    text = str(np.datetime_as_string(epoch, "ns"))
    return f"{text[:4]} {text[5:7]} {text[8:10]} {text[11:13]} {text[14:16]}", float(text[17:])


def _fields(observations: GnssObservations, system: str, signal: str) -> list[str]:
    """Return one signal's field of each record, in cycles if it is a phase."""
    values = observations.values[signal]
    if signal[0] == "C":
        return [f"{value:14.3f}  " for value in values.tolist()]
    cycles = values * FREQUENCIES[system + signal[1]] / SPEED_OF_LIGHT
    flags = np.where(observations.lost_lock[signal], "1", " ")
    return [f"{value:14.3f}{flag} " for value, flag in zip(cycles.tolist(), flags.tolist(), strict=True)]


def observations_text(observations: GnssObservations, comment: str) -> str:
    """Return the file. Each transmitter's records must have all the signals of its system."""
    observations = observations[np.lexsort((observations.transmitter, observations.time))]
    letters = observations.transmitter.astype("U1")
    records = np.empty(len(observations), object)
    types = []
    for system in np.unique(letters).tolist():
        of_system = observations[letters == system]
        signals = [signal for signal, values in of_system.values.items() if np.isfinite(values).any()]
        types.append((f"{system}  {len(signals):3d} {' '.join(signals)}", "SYS / # / OBS TYPES"))
        columns = [of_system.transmitter.tolist(), *(_fields(of_system, system, signal) for signal in signals)]
        records[letters == system] = ["".join(fields).rstrip() for fields in zip(*columns, strict=True)]
    start, second = _calendar(observations.time[0])
    first = "".join(f"{int(field):6d}" for field in start.split()) + f"{second:13.7f}     GPS"
    header = [
        (f"{3.04:9.2f}{'':11}{'OBSERVATION DATA':<20}M", "RINEX VERSION / TYPE"),
        (observations.receiver, "MARKER NAME"),
        ("SPACEBORNE", "MARKER TYPE"),
        *types,
        (first, "TIME OF FIRST OBS"),
    ]
    lines = _header(header, comment)
    for epoch in runs(np.r_[True, observations.time[1:] > observations.time[:-1]]):
        stamp, second = _calendar(observations.time[epoch.start])
        lines += [f"> {stamp}{second:11.7f}  0{len(records[epoch]):3d}", *records[epoch]]
    return "\n".join(lines) + "\n"


def clocks_text(clocks: dict[str, Series], comment: str) -> str:
    """Return the file of the transmitters' offsets in seconds, which all have the same epochs."""
    header = [
        (f"{3:9.2f}{'':11}{'C':<20}M", "RINEX VERSION / TYPE"),
        ("   GPS", "TIME SYSTEM ID"),
        ("     1    AS", "# / TYPES OF DATA"),
    ]
    lines = _header(header, comment)
    offsets = np.hstack([clock.values for clock in clocks.values()]).tolist()
    for epoch, row in zip(next(iter(clocks.values())).time, offsets, strict=True):
        stamp, second = _calendar(epoch)
        lines += [
            f"AS {name}  {stamp}{second:10.6f}  1   {offset:19.12E}" for name, offset in zip(clocks, row, strict=True)
        ]
    return "\n".join(lines) + "\n"
