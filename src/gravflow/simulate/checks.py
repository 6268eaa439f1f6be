"""What is wrong with a mission before anything is flown."""

import numpy as np

from gravflow.config.mission import LOWEST_ALTITUDE, Instrument, Mission
from gravflow.config.solutions import degree_and_order_of
from gravflow.errors import ConfigError
from gravflow.simulate.orbits import Orbit, equator_crossings
from gravflow.simulate.schedule import Sensor


def refuse_decay(name: str, orbit: Orbit, lifetime: float, days: int) -> None:
    """Refuse an orbit whose `lifetime` in days ends within the period."""
    if lifetime < days:
        raise ConfigError(
            f"satellites.{name}: from {orbit.altitude / 1e3:.0f} km, drag brings it down to {LOWEST_ALTITUDE:g} km in "
            f"about {lifetime:.1f} days, and the period has {days}.\n"
            "Raise it, set `drag_free: true`, or shorten the period."
        )


def refuse_short_cycles(mission: Mission, satellites: list[str], max_degree: int, what: str) -> None:
    """Refuse satellites whose repeating tracks cross the equator too seldom to tell the highest orders apart."""
    leaders = dict.fromkeys(mission.leader_of(name) for name in satellites)
    cycles = {name: cycle for name in leaders if (cycle := mission.satellites[name].repeat)}
    if len(cycles) < len(leaders):
        return
    crossings = sum(map(equator_crossings, cycles.values()))
    if crossings <= 2 * max_degree:
        listed = " and ".join(f"{name} ({cycle.revolutions} in {cycle.days} days)" for name, cycle in cycles.items())
        raise ConfigError(
            f"{what}: the repeat cycle of {listed} crosses the equator at {crossings} places, which resolves degree "
            f"{(crossings - 1) // 2} and not {max_degree}.\nChoose a longer cycle, or lower `max_degree`."
        )


def refuse_narrow_spectra(sensor: Sensor, orbit: Orbit, max_degree: int) -> None:
    """Refuse a table that does not reach from once a revolution to the highest degree's frequency."""
    lowest = 1 / orbit.revolution
    highest = min(max_degree * lowest, 1 / (2 * sensor.keys.step))
    drift = sensor.keys.drift if isinstance(sensor.keys, Instrument) else []
    for term in (*sensor.keys.noise, *drift):
        if not isinstance(term.table, list):
            continue
        first, last = np.array(term.table)[[0, -1], 0]
        if first > lowest or last < highest:
            raise ConfigError(
                f"{sensor.name}: its noise's table covers {first:.3g} to {last:.3g} Hz, but the signal to degree "
                f"{max_degree} lies between {lowest:.3g} and {highest:.3g} Hz.\n"
                "Extend the table; its frequencies are in Hz."
            )


def refuse_unknown_shifts(mission: Mission) -> None:
    """Refuse a shift of something that is no coefficient."""
    for name in mission.truth.shifts:
        try:
            degree_and_order_of(name)
        except ValueError as error:
            raise ConfigError(f"truth.shifts: {error}.") from None
