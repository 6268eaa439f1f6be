"""The energy balance in the rotating frame: Eq. 5 of Wu et al. (2022), with the true rotation vector and its rate."""

import numpy as np

from gravflow.arrays import Floats, Vectors, dot, rotate, runs, seconds
from gravflow.harmonics.evaluate import acceleration
from gravflow.harmonics.field import GravityField
from gravflow.interpolation import running_integral
from gravflow.methods.ancillary import Ancillary
from gravflow.methods.antenna import rate_along
from gravflow.series import Flag


def work(day: Ancillary, power: Floats) -> Floats:
    """Return the integral of a power per unit mass, from the start of each unbroken stretch. Filled epochs carry it."""
    t = seconds(day.orbit.time)
    return np.concatenate([running_integral(t[run], power[run]) for run in runs(day.orbit.has(Flag.NEW_ARC))])


def known_energy(day: Ancillary, surface_force_itrf: Vectors) -> Floats:
    """Return what the kinetic energy would be, up to a constant, if the prior were the true field."""
    frame_velocity = np.cross(day.omega, day.position)
    euler_power = dot(np.cross(day.omega_rate, day.position), day.velocity + frame_velocity)
    work_done = work(day, dot(day.perturbation + surface_force_itrf, day.velocity) - euler_power)
    return day.prior_potential + dot(frame_velocity, frame_velocity) / 2 + work_done


def reduced_energy(velocity_itrf: Vectors, known: Floats) -> Floats:
    """Return the observation: the true potential minus the prior's, plus a constant."""
    return dot(velocity_itrf, velocity_itrf) / 2 - known


def antenna_partials(day: Ancillary, prior: GravityField) -> Floats:
    """Return the reduced energy's derivatives (epoch, axis) by an antenna offset: δE = v · δv - g · δr."""
    frame_velocity = np.cross(day.omega, day.position)
    gravity = acceleration(prior, day.position) - np.cross(day.omega, frame_velocity)
    return rotate(rate_along(day.orbit, day.itrf_to_body), day.velocity) - day.to_body(gravity)
