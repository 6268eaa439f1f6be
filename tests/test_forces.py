import gzip
from dataclasses import replace

import erfa
import h5py
import numpy as np
import pandas as pd
import pyshtools
import pytest
import samples
from scipy.io import netcdf_file
from scipy.spatial.transform import Rotation
from support import DATA, SHARED, circular_orbit, epochs, long_case, needs_shared

from gravflow import resources
from gravflow.arrays import dot, norm, rms, unit
from gravflow.earth.orientation import EarthOrientation
from gravflow.earth.rotation import EarthRotation
from gravflow.errors import FileError
from gravflow.forces import relativity
from gravflow.forces.atmospheric_tide import atmospheric_tide, haurwitz
from gravflow.forces.catalogue import perturbations
from gravflow.forces.dealiasing import Dealiasing
from gravflow.forces.drag import air_density, drag
from gravflow.forces.earth_radiation import ceres_surface, earth_light, zonal_surface
from gravflow.forces.ocean_tide import admittance, fes2004, ocean_tide, published_fes2004
from gravflow.forces.pole_tide import ocean_patterns, pole_tide, wobble
from gravflow.forces.radiation import light_pressure, past_the_moon, sunlit_share
from gravflow.forces.settings import Perturbations, SurfaceTables
from gravflow.forces.solid_tide import solid_tide
from gravflow.forces.surface import surface_forces
from gravflow.forces.track import Track
from gravflow.formats import aod1b
from gravflow.formats.models import read_model
from gravflow.formats.settings_file import built_in_spheres, satellite_description
from gravflow.harmonics.evaluate import acceleration
from gravflow.harmonics.field import index_of
from gravflow.interpolation import interpolate
from gravflow.methods.slr.models import Regime, SphereForces
from gravflow.satellite import Satellite

TAIJI = Satellite.from_description(satellite_description("taiji-1"))


def circle(t, start="2019-11-01"):
    state = circular_orbit(t)
    return Track.along(epochs(t, start), state[:, :3], state[:, 3:], EarthOrientation())


@pytest.fixture(scope="module")
def table():
    rows = pd.read_csv(SHARED / "reference/forces/accelerations.csv")
    time, orientation = rows.time_gps.to_numpy("datetime64[ns]"), EarthOrientation(subdaily=False)
    rotation = EarthRotation.at(time, orientation)
    state = rotation.state_to_itrf(rows[["x", "y", "z"]].to_numpy(), rows[["vx", "vy", "vz"]].to_numpy())
    return rows, Track(time, *state, orientation, rotation)


# In m/s², about twice the measured RMS. Relativity's 8e-24 is rounding alone, so it has more room for other processors.
OREKIT_LIMITS = {
    "harmonics": 1.5e-12,
    "sun": 1.2e-15,
    "moon": 2e-14,
    "solid_tide": 2e-14,
    "ocean_tide": 2e-14,
    "relativity": 1e-22,
}


@needs_shared
@pytest.mark.parametrize("name", OREKIT_LIMITS)
def test_forces_match_orekit(table, name):
    rows, track = table
    if name == "harmonics":
        field = read_model("EGM2008")
        field.coefficients[0] = 0
        ours = acceleration(field, track.position_itrf)
    elif name == "ocean_tide":  # Orekit read the table as published, with the wrong sign of Ω1 and Ω2
        ours = ocean_tide(track, 30, minor_waves=False, model=published_fes2004())
    else:
        ours = perturbations(Perturbations([name]), "tide_free")[name](track)
    miss = rms(norm(track.rotation.to_gcrf(ours) - rows[[f"{name}_{axis}" for axis in "xyz"]].to_numpy()))
    print(f"\n{name}: {miss:.1e} m/s² RMS")
    assert miss < OREKIT_LIMITS[name]


@needs_shared
def test_density_matches_orekit(table):
    rows, track = table
    miss = rms(air_density(track) / rows.density.to_numpy() - 1)
    print(f"\ndensity: {miss:.2%} RMS")
    assert miss < 0.01


@needs_shared
def test_surface_forces_follow_the_reference_flight():
    """With its box and drag coefficient; it does not state its reflectivity."""
    with h5py.File(SHARED / "reference/taiji/taiji.h5") as file:
        position, felt, quaternion = (
            file[name][:2000].astype(float) for name in ("position_itrf", "acceleration_body", "gcrf_to_body_xyzw")
        )
    t = 10.0 * np.arange(2000)
    track = Track.along(
        epochs(t, "2019-10-31T23:50"), position, interpolate(t, position, t, 9, True), EarthOrientation()
    )
    attitude = Rotation.from_quat(quaternion).as_matrix() @ track.rotation.gcrf_to_itrf.transpose(0, 2, 1)
    box = replace(TAIJI, areas=np.repeat([1.2 * 1.4, 1.4, 1.2], 2), drag_coefficient=2.6)
    assert np.abs(attitude - box.nominal_attitude(position, track.inertial_velocity_itrf)).max() < 0.01
    assert rms(surface_forces(track, box, attitude).sum(axis=1) - felt) < 0.1 * rms(felt)


def test_field_and_solid_tide_together_do_not_depend_on_the_tide_system():
    track, field = circle(np.arange(0, 6000.0, 500)), read_model("EGM2008", 4)
    totals = [
        acceleration(field.in_tide_system(s), track.position_itrf) + solid_tide(track, s)
        for s in ("tide_free", "zero_tide", "mean_tide")
    ]
    assert np.ptp(totals, axis=0).max() < 1e-14


def test_planets_are_of_their_known_size():
    """Venus at inferior conjunction, 0.288 au away: between GM r/d³ and twice that."""
    track = circle(np.arange(0, 6000.0, 100), "2020-06-03")
    size = norm(perturbations(Perturbations(["planets"]), "tide_free")["planets"](track)) / (
        3.2486e14 * 6978e3 / 4.315e10**3
    )
    assert 0.8 < size.min() < size.max() < 2.4


def test_admittance_gives_the_nodal_factors_of_the_tide_tables():
    """Schureman's f is 1 - 0.037 cos N for M2, 1 + 0.19 cos N for O1 and 1 + 0.12 cos N for K1."""
    waves, shares = admittance(tuple(map(tuple, np.load(resources.DATA / "fes2004.npz")["multipliers"].tolist())))
    share = {tuple(wave): row for wave, row in zip(waves.tolist(), shares, strict=True)}
    for main, expected in {(2, 0, 0, 0): -0.037, (1, -1, 0, 0): 0.189, (1, 1, 0, 0): 0.116}.items():
        sidebands = sum(share.get((*main, node, 0), 0) for node in (-1, 1))
        assert sidebands @ share[(*main, 0, 0)] == pytest.approx(expected, abs=0.002)
    track = circle(np.arange(0, 86400.0, 300))
    main_only = ocean_tide(track, minor_waves=False)
    assert 0.03 < rms(ocean_tide(track) - main_only) / rms(main_only) < 0.2


def test_the_nodal_ocean_tide_is_in_equilibrium_and_nothing_else_differs_from_the_table():
    """It has the table's size, and answers to the potential with the sign of Sa, Ssa, Mm and Mf."""
    (waves, ours), published = fes2004(), published_fes2004().patterns
    assert np.argwhere(ours != published).tolist() == [[0, 0, 6], [1, 0, 6]]
    assert waves[:2, 4].tolist() == [1, 2]
    assert ours[0, 0, 6] == pytest.approx(6.58128e-11, rel=3e-3)
    assert ours[1, 0, 6] == pytest.approx(-6.33e-13, rel=0.05)
    potential = [0.02793, -0.00028, -0.00492, -0.03100, -0.03518, -0.06663]  # Cartwright and Edden
    assert (ours[:6, 0, 6] / potential > 0).all()


def test_the_air_tide_is_the_pull_of_haurwitz_s_pressure_wave():
    """pyshtools expands the wave at six o'clock; the load Love number is the IERS's."""
    latitude, longitude = np.radians(np.meshgrid(90 - np.arange(0, 180, 2), np.arange(0, 360, 2), indexing="ij"))
    pressure = 116 * np.cos(latitude) ** 3 * np.sin(2 * (np.pi / 2 + longitude) + np.radians(158))
    load = pyshtools.expand.SHExpandDH(pressure / 9.80, sampling=2)[:, 2, 2]
    field = read_model("EGM2008", 2)
    field.coefficients[:] = 0
    field.coefficients[[8, 4]] = 3 * (1 - 0.3075) / 5 * load / (5514 * 6378136.3)
    track = circle(np.array([21618.0, 21619.0]))
    expected = acceleration(field, track.position_itrf)
    assert rms(atmospheric_tide(track) - expected) < 0.01 * rms(expected)
    assert haurwitz().patterns[0, 0, [8, 4]] == pytest.approx([3.09e-11, -6.54e-11], abs=7e-12)  # S2 of AOD1B RL06


def test_the_solid_tide_adds_nothing_on_average_to_a_zero_tide_c20():
    """Over a cycle of the Moon's node. With k20 = 0.30 in the conversion, 2.7e-11 would be left.

    On the axis only zonal terms pull along it. Degree 3 cancels between the poles, and degree 4 is faint this far out.
    """
    poles = np.array([[0, 0, 7e7], [0, 0, -7e7]])
    pulls = []
    for day in np.linspace(0, 6798.4, 200, endpoint=False):
        time = epochs(86400 * day + np.arange(2), "2001-01-01")
        track = Track.along(time, poles, 0 * poles, EarthOrientation(subdaily=False))
        pulls.append(dot(solid_tide(track, "zero_tide"), unit(poles)))
    per_c20 = -3 * np.sqrt(5) * 3.986004415e14 * 6378136.3**2 / 7e7**4
    assert abs(np.mean(pulls) / per_c20) < 5e-12


@pytest.mark.parametrize("tide_system", ["tide_free", "zero_tide"])
def test_laser_satellites_feel_the_same_solid_tide_as_all_others(tide_system):
    track = circle(np.arange(0, 6000.0, 500))
    chosen = Perturbations(["solid_tide"])
    on_sphere = SphereForces(built_in_spheres()["lageos1"], Regime(60, 30, False), chosen, tide_system, SurfaceTables())
    expected = perturbations(chosen, tide_system)["solid_tide"](track)
    assert on_sphere.parts(track).gravitational == pytest.approx(expected, abs=1e-16, rel=0)  # 2.7e-11 in C20 is 1e-9


def test_the_moon_s_shadow_is_that_of_the_annular_eclipse_of_february_2026():
    """NASA's catalogue has its greatest at 12:12 UT, at 64.7° S and 86.8° E, with a magnitude of 0.963."""
    place = np.tile(erfa.gd2gc(erfa.WGS84, np.radians(86.8), np.radians(-64.7), 0.0), (3, 1))
    track = Track.along(epochs([36000, 43932, 46000], "2026-02-17"), place, 0 * place, EarthOrientation())
    before, greatest, partial = past_the_moon(place, track.body_itrf("sun"), track.body_itrf("moon"))
    assert (before, greatest) == pytest.approx((1, 1 - 0.963**2), abs=0.01)
    assert 0.3 < partial < 0.8


def test_ocean_pole_tide_matches_iers_eq_6_24():
    patterns = ocean_patterns()
    published = np.array([[-2.1778e-10, 1.7232e-10 * 0.03365], [2.1778e-10 * 0.01724, -1.7232e-10]])
    assert patterns[:, index_of(2, np.array([1, -1]))] == pytest.approx(published, abs=1e-12)
    assert (patterns[:, 4:9] ** 2).sum() / (patterns**2).sum() == pytest.approx(0.9, abs=0.02)


def test_pole_tide_is_the_response_to_the_shifted_centrifugal_potential():
    """IERS Eq. 7.22, with k2 = 0.3077 and about 0.045 more from the ocean."""
    track = circle(np.arange(0, 86400.0, 300))
    m1, m2 = np.radians(wobble(track).T / 3600)
    x, y, z = unit(track.position_itrf).T
    forcing = -((7.292115e-5 * 6378136.3) ** 2) * z * (m1 * x + m2 * y) * (6378136.3 / 6978e3) ** 3
    radial = dot(pole_tide(track), unit(track.position_itrf)) * 6978e3 / -3
    assert radial @ forcing / (forcing @ forcing) == pytest.approx(0.353, abs=0.015)


def test_small_relativistic_terms_have_their_published_precessions():
    """On LAGEOS the node moves 30.7 mas a year by frame dragging; the geodetic precession is 19.2 mas a year."""
    radius, inclination, to_mas_per_year = 12270e3, np.radians(109.84), np.degrees(3.6e6 * 3.15576e7)
    rate = np.sqrt(3.986004415e14 / radius**3)
    t = np.linspace(0, 2 * np.pi / rate, 200, endpoint=False)
    state = circular_orbit(t, radius, inclination)
    track = Track.along(epochs(t, "2019-10-04"), state[:, :3], state[:, 3:], EarthOrientation())
    normal = unit(np.cross(track.position_itrf, track.inertial_velocity_itrf))
    node_rate = np.mean(dot(relativity.lense_thirring(track), normal) * np.sin(rate * t)) / (
        rate * radius * np.sin(inclination)
    )
    assert node_rate * to_mas_per_year == pytest.approx(30.7, rel=0.02)
    crossings = np.cross(np.eye(3)[:, None], track.rotation.to_gcrf(track.inertial_velocity_itrf)).reshape(3, -1).T
    spin = np.linalg.lstsq(2 * crossings, track.rotation.to_gcrf(relativity.de_sitter(track)).ravel())[0]
    assert spin * to_mas_per_year == pytest.approx(19.2 * np.array([0, -0.398, 0.917]), abs=0.3)


def test_drag_is_eq_12():
    force = drag(TAIJI, np.array([1e-13]), np.array([[0, 7500.0, 0]]))
    assert force[0] == pytest.approx([0, -0.5 * 1e-13 * 2.2 * 1.21 / 180 * 7500**2, 0])


@pytest.mark.parametrize(("specular", "diffuse", "factor"), [(0, 0, 1), (1, 0, 2), (0, 1, 5 / 3)])
def test_light_pushes_away_from_its_source_on_lit_faces_only(specular, diffuse, factor):
    parts = light_pressure(TAIJI, np.tile([specular, diffuse], (6, 1)), np.array([[0, 0, 1.0]]), np.array([1361.0]))
    assert sum(parts)[0] == pytest.approx([0, 0, -factor * 1361 / 299792458 * 1.21 / 180], abs=1e-20)


def test_penumbra_is_as_wide_as_the_sun():
    angle = np.radians(np.arange(60, 70, 0.001))
    position = 7e6 * np.column_stack([-np.cos(angle), np.sin(angle), 0 * angle])
    share = sunlit_share(position, np.tile([1.496e11, 0, 0], (len(angle), 1)))
    assert (share[0], share[-1]) == (0, 1)
    assert (np.diff(share) >= 0).all()
    assert ((share > 0) & (share < 1)).sum() * 0.001 == pytest.approx(0.533, abs=0.005)
    assert np.interp(0.5, share, angle) == pytest.approx(np.arcsin(6378136.3 / 7e6), abs=1e-4)


def test_a_uniform_earth_shines_by_the_inverse_square():
    track = circle(np.array([0.0, 900]))
    direction, _, infrared = earth_light(track, lambda time, place: (0 * place[..., 0], 240 + 0 * place[..., 0]))
    flux = np.einsum("ek,eki->ei", infrared, direction)
    assert flux == pytest.approx(-240 * (6398136.3 / 6978e3) ** 2 * unit(track.position_itrf), abs=1e-6)


def write_ebaf(path, shortwave, longwave, modern):
    variables = {"time": np.array([7154.0, 7198.0]), "lat": np.arange(-89.5, 90), "lon": np.arange(0.5, 360)}
    grids = {
        "toa_sw_all_mon": np.stack([0 * shortwave, shortwave]),
        "toa_lw_all_mon": np.stack([0 * longwave, longwave]),
    }
    if modern:
        with h5py.File(path, "w") as file:
            file.update(variables | grids)
            file["time"].attrs["units"] = np.bytes_("days since 2000-03-01 00:00:00")
        return
    with netcdf_file(path, "w") as file:
        for name, values in variables.items():
            file.createDimension(name, len(values))
        for name, values in (variables | grids).items():
            file.createVariable(name, "f", (name,) if name in variables else tuple(variables))[:] = values
        file.variables["time"].units = "days since 2000-03-01 00:00:00"


@pytest.mark.parametrize("modern", [True, False])
def test_ceres_grids_are_read_by_month_and_cell(tmp_path, modern):
    longwave = np.add.outer(np.arange(180.0), np.arange(360.0) / 1000)
    write_ebaf(tmp_path / "ebaf.nc", np.full((180, 360), 105.0), longwave, modern)
    latitude, longitude = np.radians([0.4, -100.3])
    place = np.array([[[np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)]]])
    albedo, emitted = ceres_surface(str(tmp_path / "ebaf.nc"), "2019-11")(epochs([0]), place)
    assert emitted.item() == pytest.approx(90.259)
    assert albedo.item() == pytest.approx(105 / 418, rel=0.02)  # the equator's mean sunshine in November


@needs_shared
def test_real_ceres_fluxes_are_near_the_zonal_model(tmp_path):
    grids = [np.loadtxt(gzip.open(DATA / f"background/ceres/{band}wave11.grid.gz")).T for band in ("short", "long")]  # noqa: SIM115
    write_ebaf(tmp_path / "ebaf.nc", *grids, modern=True)
    track = circle(np.arange(0, 86400.0, 200), "2019-11-15")
    real, zonal = (
        earth_light(track, s)[1:] for s in (ceres_surface(str(tmp_path / "ebaf.nc"), "2019-11"), zonal_surface)
    )
    assert np.sum(real, axis=(1, 2)) == pytest.approx(np.sum(zonal, axis=(1, 2)), rel=0.15)


@needs_shared
def test_the_real_aod1b_sample_gives_its_glo_sets():
    time, field = aod1b.read(DATA / "background/AOD1B_2026-01-01_degree2_extract_07.asc", 50)
    assert time.tolist() == epochs([0, 10800, 21600], "2026-01-01").tolist()
    assert field.coefficients[0, index_of(2, np.array([0, -2]))] == pytest.approx(
        [0.222394999e-9, -0.157222106e-10], rel=1e-6
    )


@pytest.mark.parametrize(("hours", "degree"), [long_case(3, 180), (6, 100)])
def test_dealiasing_is_linear_across_midnight_and_cut_at_its_degree(tmp_path, hours, degree):
    """Files of the full size of RL06 and RL07, and of RL05."""
    pattern = np.tril(np.random.default_rng(3).normal(size=(2, degree + 1, degree + 1))) * 1e-11
    pattern[1, :, 0] = 0
    files = [
        str(
            samples.put(
                tmp_path, samples.aod1b(f"2019-11-0{1 + d}", lambda h, d=d: pattern * (24 * d + h), hours), f"aod{d}"
            )
        )
        for d in (0, 1)
    ]
    track = circle(np.array([23.5 * 3600]))
    x, y, z = unit(track.position_itrf)[0]
    cut = pattern[:, :51, :51] * 23.5 * (np.arange(51) >= 2)[:, None]
    expected = pyshtools.gravmag.MakeGravGridPoint(
        cut, 3.986004418e14, 6378136.6, 6978e3, *np.degrees([np.arcsin(z), np.arctan2(y, x)])
    )
    ours = Dealiasing(files, 50)(track)[0]
    assert (ours @ [x, y, z], np.linalg.norm(ours)) == pytest.approx((expected[0], np.linalg.norm(expected)), rel=1e-6)
    with pytest.raises(FileError, match="no epoch in the 6 hours"):
        Dealiasing(files[:1], 2)(circle(np.array([40 * 3600.0])))


def test_days_past_the_space_weather_table_name_the_setting():
    with pytest.raises(FileError, match="`space_weather:`"):
        air_density(circle(np.array([0.0]), "2026-11-01"), __file__)
