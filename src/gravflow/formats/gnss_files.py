"""Any file that precise point positioning takes, recognised by its content."""

from pathlib import Path

from gravflow.errors import FileError, OtherContentError
from gravflow.formats import antex, bias_sinex, gps1b, rinex, rinex_clock, sp3
from gravflow.formats.gnss_observations import GnssObservations, transmitter_name
from gravflow.formats.recording import ReadOptions
from gravflow.formats.source import read_head
from gravflow.series import Series

_NARROW = "Narrow the glob, or move it to the right key."


def holds_observations(head: str) -> bool:
    """Return whether a file's start is that of RINEX observations or of GPS1B."""
    return rinex.recognises(head) or gps1b.recognises(head)


def read_observations(path: Path) -> GnssObservations:
    """Return the code and phase in a RINEX observation file or in GPS1B."""
    head = read_head(path)
    if not holds_observations(head):
        raise OtherContentError(path, "this is neither a RINEX observation file nor GPS1B.", _NARROW)
    return rinex.read(path, head) if rinex.recognises(head) else gps1b.read(path, head)


def read_orbits(path: Path) -> dict[str, Series]:
    """Return by transmitter its positions in the ITRF, with its clock as the extra `clock`."""
    if not sp3.holds_transmitters(read_head(path)):
        raise OtherContentError(path, "this is no SP3 file of the GNSS satellites.", _NARROW)
    recordings = sp3.read_all(path, ReadOptions(), with_clocks=True)
    if (frame := next(iter(recordings.values())).frame) != "itrf":
        raise OtherContentError(path, f"its orbits are in the frame {frame}.", "Give a product in the ITRF.")
    return {transmitter_name(name): found.series for name, found in recordings.items() if name[-1:].isdigit()}


def read_clocks(path: Path) -> dict[str, Series]:
    """Return by transmitter its clock's offset in seconds, from a clock file or else from SP3."""
    if rinex_clock.recognises(head := read_head(path)):
        return rinex_clock.read(path)
    if not sp3.recognises(head):
        raise OtherContentError(path, "this is neither a RINEX clock file nor SP3.", _NARROW)
    return {name: Series.of(orbit.time, orbit.extras["clock"][:, None]) for name, orbit in read_orbits(path).items()}


def read_antennas(path: Path, transmitters: bool = True, receivers: bool = True) -> list[antex.Antenna]:
    """Return an ANTEX file's antennas of these kinds."""
    if not antex.recognises(read_head(path)):
        raise OtherContentError(path, "this is no ANTEX file.", _NARROW)
    return antex.read(path, transmitters, receivers)


def read_receiver_antenna(path: Path) -> antex.Antenna:
    """Return the one receiver's antenna of a file."""
    antennas = read_antennas(path, transmitters=False)
    if len(antennas) > 1:
        raise FileError(path, f"the file has {len(antennas)} receivers' antennas.", "Copy yours to a file of its own.")
    return antennas[0]


def read_biases(path: Path) -> list[bias_sinex.CodeBias]:
    """Return the satellites' code biases in a Bias-SINEX file."""
    if not bias_sinex.recognises(read_head(path)):
        raise OtherContentError(path, "this is no Bias-SINEX file.", _NARROW)
    return bias_sinex.read(path)
