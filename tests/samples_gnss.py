"""Small GNSS files of our own, and some simulated hours of a receiver."""

import struct

import numpy as np

from gravflow.arrays import duration
from gravflow.constants import EARTH_RATE
from gravflow.dayfiles.simulation import Flight
from gravflow.earth.orientation import EarthOrientation
from gravflow.earth.rotation import EarthRotation
from gravflow.formats import antex, rinex_writer, sp3_writer
from gravflow.formats.settings_file import satellite_description
from gravflow.gnss.orbits import TransmitterOrbit
from gravflow.rotations import about_axis, matrix_to_quaternion, without_sign_flips
from gravflow.satellite import Satellite
from gravflow.series import Series
from gravflow.simulate import constellations, raw_gnss
from gravflow.simulate.flight import World

DAY = "2019-11-01"
MIDNIGHT = np.datetime64(DAY, "ns")


def _header(*lines):
    return "".join(f"{content:<60}{label}\n" for content, label in [*lines, ("", "END OF HEADER")])


def rinex_2():
    """Thirteen transmitters, so that their names take two lines; then an event, and an epoch after a power failure."""
    types = ("     6    C1    P1    P2    L1    L2    S1", "# / TYPES OF OBSERV")
    names = "".join(f" {number:2d}" for number in range(1, 13))
    record = "  20000000.100    20000000.200    20000003.300   105000000.4004   82000000.5005 \n        45.000\n"
    return (
        _header(("     2.11           OBSERVATION DATA    M (MIXED)", "RINEX VERSION / TYPE"), types)
        + f" 19 11  1  0  0  0.0000000  0 13{names}\n{'':32}R01\n"
        + 13 * record
        + f"{'':26}  4  1\n{'a remark':<60}COMMENT\n"
        + " 19 11  1  0  0 10.0000000  1  1G01\n"
        + record
    )


def rinex_3(version=3.04, beidou="2"):
    header = _header(
        (f"{version:9.2f}           OBSERVATION DATA    M", "RINEX VERSION / TYPE"),
        ("G    4 C1C L1C C2W L2W", "SYS / # / OBS TYPES"),
        (f"C    4 C{beidou}I L{beidou}I C6I L6I", "SYS / # / OBS TYPES"),
        ("  2019    11     1     0     0    0.0000000     BDT", "TIME OF FIRST OBS"),
    )
    record = "  20000000.100   105000000.4001   20000003.300    82000000.500\n"
    return header + "".join(f"> 2019 11 01 00 00{s:11.7f}  0  2\nG05{record}C20{record}" for s in (0, 10))


def gps1b(binary):
    """The second record tells of a slip on L2."""
    rows = [(625838400 + 10 * n, 0, 7, 0, 0b111111, 8 * n, [2e7 + m for m in range(6)]) for n in range(2)]
    lines = [
        "PRODUCER AGENCY               : NASA",
        "FILE TYPE ipGPS1BF            : 10",
        f"FILE FORMAT 0=BINARY 1=ASCII  : {int(not binary)}",
        "END OF HEADER",
    ]
    header = "".join(f"{line:<80}\n" for line in lines).encode()
    if binary:
        return header + b"".join(struct.pack(">iicBBHB6d", *row[:2], b"A", *row[2:6], *row[6]) for row in rows)
    texts = (f"{s} {m} A {prn} {a} {f:016b} {q:08b} {' '.join(map(str, v))}\n" for s, m, prn, a, f, q, v in rows)
    return header + "".join(texts).encode()


def clocks():
    header = _header(("     2.00           CLOCK DATA", "RINEX VERSION / TYPE"))
    return header + (
        "AR ALGO 2019 11 01 00 00  0.000000  1    0.100000000000E-06\n"
        "AS G01  2019 11 01 00 00  0.000000  2   -0.123400000000D-03  0.100000000000E-10\n"
        "AS G01  2019 11 01 00 00 30.000000  1   -0.123500000000E-03\n"
    )


def biases(kind="OSB"):
    signals = {"OSB": [("C1C", "", 3.0), ("C2W", "", 2.0)], "DSB": [("C1C", "C1W", 1.0), ("C1W", "C2W", -4.0)]}[kind]
    rows = (
        f" {kind}  G063 G01           {one}  {other:<3}  2019:305:00000 2019:306:00000 ns   {value:21.4f}      0.01\n"
        for one, other, value in signals
    )
    return (
        "%=BIA 1.00 XXX 2019:310:00000\n+BIAS/SOLUTION\n*BIAS SVN_ PRN\n" + "".join(rows) + "-BIAS/SOLUTION\n%=ENDBIA\n"
    )


def antennas():
    def entry(year, up):
        lines = [
            ("", "START OF ANTENNA"),
            ("BLOCK IIA           G01", "TYPE / SERIAL NO"),
            ("     0.0   2.0   1.0", "ZEN1 / ZEN2 / DZEN"),
            (f"  {year}     1     1     0     0    0.0000000", "VALID FROM"),
            ("   G01", "START OF FREQUENCY"),
            (f"    279.00      0.00{up:10.2f}", "NORTH / EAST / UP"),
            ("   NOAZI    1.00    2.00   -3.00", ""),
            ("   G01", "END OF FREQUENCY"),
            ("", "END OF ANTENNA"),
        ]
        return "".join(f"{content:<60}{label}\n" for content, label in lines)

    return _header(("     1.4            M", "ANTEX VERSION / SYST")) + entry(2000, 2000) + entry(2015, 1500)


def _flight(satellite, yaw):
    """Return Kepler's orbit. The satellite is turned by `yaw` radians from its nominal attitude."""
    t = np.arange(-300.0, 86700.0, 30)
    time = MIDNIGHT + duration(t)
    position = constellations.Ellipse(np.array([6.98e6, 0, 0]), np.array([0, -1000.0, 7490])).positions_itrf(t)
    inertial_velocity = TransmitterOrbit(Series.of(time, position), MIDNIGHT).state(t)[1]
    velocity = inertial_velocity - np.cross([0, 0, EARTH_RATE], position)
    to_body = about_axis(0, np.array(yaw)) @ satellite.nominal_attitude(position, inertial_velocity)
    gcrf_to_body = to_body @ EarthRotation.at(time, EarthOrientation()).gcrf_to_itrf
    return Flight(time, position, velocity, without_sign_flips(matrix_to_quaternion(gcrf_to_body)), 0 * position)


def receiver_files(folder, hours, flaws=True, systems="GEC", yaw=0.0):
    """Write the first hours of Taiji-1's day at 30 s. Return the keys of `gnss`, and the flight."""
    description = satellite_description("taiji-1")
    satellite = Satellite.from_description(description)
    flight = _flight(satellite, yaw)
    ellipses = {name: ellipse for name, ellipse in constellations.nominal().items() if name[0] in systems}
    world = World([DAY], None, None, EarthOrientation(), None)
    mission = raw_gnss.Mission(world, flight, satellite, description.gnss_antenna, ellipses, 30, flaws)
    raw = raw_gnss.raw_day(mission, DAY, np.random.default_rng(22))
    end = MIDNIGHT + duration(3600.0 * hours)
    texts = {
        "observations": rinex_writer.observations_text(raw.observations[raw.observations.time < end], ""),
        "orbits": sp3_writer.text_of(raw.orbits, []),
        "clocks": rinex_writer.clocks_text({name: clock[clock.time <= end] for name, clock in raw.clocks.items()}, ""),
    }
    for key, text in texts.items():
        (folder / key).write_text(text)
    antex.write(folder / "antennas", [constellations.antenna_of(name) for name in ellipses], [])
    return {key: str(folder / key) for key in [*texts, "antennas"]}, flight
