"""Region files: every way to write a ring gives the polygon that was meant, or an error that names the cause."""

import gzip
import json
import zipfile

import numpy as np
import pyogrio.raw
import pyproj
import pytest
import shapely
from shapely import box

from gravflow.cli import main
from gravflow.errors import FileError, collected_notes
from gravflow.formats import regions
from gravflow.formats.projections import area

pytestmark = pytest.mark.filterwarnings("ignore::gravflow.errors.FileNote")

COAST = [(-180, -78), (-120, -74), (-60, -72), (0, -70), (60, -67), (120, -66), (180, -78)]
ANTARCTICA = shapely.Polygon([*COAST, (180, -90), (-180, -90)])
PACIFIC = box(170, 5, 180, 20) | box(-180, 5, -170, 20)


def corners(west, south, east, north):
    return [(west, south), (east, south), (east, north), (west, north)]


def parallel(latitude, start=-180, step=30):
    return [(longitude, latitude) for longitude in range(start, start + 360, step)]


def polygon(*rings):
    return {"type": "Polygon", "coordinates": [[*ring, ring[0]] for ring in rings]}


def collection(*features):
    members = [{"type": "Feature", "properties": names, "geometry": geometry} for names, geometry in features]
    return {"type": "FeatureCollection", "features": members}


def saved(folder, content):
    path = folder / "region.geojson"
    path.write_text(json.dumps(content))
    return path


def write_layer(path, shapes, crs="EPSG:4326", **options):
    names = np.array(list(shapes), object)
    wkb = shapely.to_wkb(list(shapes.values()))
    pyogrio.raw.write(path, wkb, [names], ["NAME"], geometry_type="Polygon", crs=crs, **options)
    return path


RINGS = {
    "open at the pole": ([COAST], ANTARCTICA),
    "closed across the date line": ([[(-179.9999, -78), *COAST[1:]]], ANTARCTICA),
    "rounded": (
        [[*COAST, (180.00000000000014, -90.00000000000003), (-179.99999999999997, -90.00000000000003)]],
        ANTARCTICA,
    ),
    "one vertex at the pole": ([[*COAST, (0, -90)]], ANTARCTICA),
    "a coast from 0 to 360": ([sorted((x % 360, y) for x, y in COAST[1:])], ANTARCTICA),
    "across Greenwich": ([corners(350, 5, 10, 20)], box(-10, 5, 10, 20)),
    "across the date line": ([corners(170, 5, -170, 20)], PACIFIC),
    "past the date line": ([corners(170, 5, 190, 20)], PACIFIC),
    "with vertices on it": (
        [[(170, 5), (180, 5), (-180, 5), (-170, 5), (-170, 20), (-180, 20), (180, 20), (170, 20)]],
        PACIFIC,
    ),
    "a wide box": ([corners(-100, -10, 100, 10)], box(-100, -10, 100, 10)),
    "a wide box to the pole": ([corners(-100, 60, 100, 90)], box(-100, 60, 100, 90)),
    "from pole to pole": ([corners(-100, -90, 100, 90)], box(-100, -90, 100, 90)),
    "the globe": ([corners(0, -90, 360, 90)], box(-180, -90, 180, 90)),
    "a band": ([corners(-180, -60, 180, 60)], box(-180, -60, 180, 60)),
    "a band of cell centres": ([corners(-179.5, -60, 179.5, 60)], box(-179.5, -60, 179.5, 60)),
    "a band along a coast": ([[*COAST, (180, -50), (-180, -50)]], box(-180, -90, 180, -50) - ANTARCTICA),
    "a band between two rings": ([parallel(60), parallel(-60)], box(-180, -60, 180, 60)),
    "a northern cap": ([corners(-180, 70, 180, 90)], box(-180, 70, 180, 90)),
    "one parallel": ([parallel(70, start=-165)], box(-180, 70, 180, 90)),
    "three points of it": ([parallel(-70, start=0, step=120)], box(-180, -90, 180, -70)),
    "a sector": ([corners(170, -90, -170, -80)], box(170, -90, 180, -80) | box(-180, -90, -170, -80)),
    "a hole": ([corners(170, 5, -170, 20), corners(185, 8, 187, 9)], PACIFIC - box(-175, 8, -173, 9)),
    "heights": ([[(x, y, 100) for x, y in corners(0, 0, 5, 5)]], box(0, 0, 5, 5)),
}


@pytest.mark.parametrize("case", RINGS)
def test_a_ring_gives_its_region_in_either_winding_and_from_any_vertex(case, tmp_path):
    rings, expected = RINGS[case]
    for direction in (1, -1):
        for start in range(len(rings[0])):
            turned = [(ring[start:] + ring[:start])[::direction] for ring in rings]
            region = regions.read(saved(tmp_path, polygon(*turned)))[""]
            assert region.is_valid
            assert (region ^ expected).area < 1e-2
            assert shapely.get_num_geometries(region) == shapely.get_num_geometries(expected)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (polygon(corners(-150, -30, 150, 30)), "may span 300°, or 60° across the date line"),
        (polygon(corners(10, -60, 350, 60)), "across Greenwich"),
        (polygon(parallel(0)), "either pole"),
        (polygon(corners(20, 100, 30, 120)), "axes seem swapped"),
        (polygon(corners(0, 0, 5e5, 5e5)), "not longitude and latitude"),
        (polygon(corners(0, 0, 5, None)), "no number"),
        (polygon(corners(0, 0, 5, 5)) | {"crs": "EPSG:3031"}, "look like degrees"),
        (polygon(corners(0, 0, 5, 5)) | {"crs": {"type": "link", "properties": {"href": "a.prj"}}}, "no EPSG code"),
        ({"type": "Point", "coordinates": [0, 0]}, "no polygon"),
        ({"type": "Polygon", "coordinates": corners(0, 0, 5, 5)}, "not a list of positions"),
    ],
)
def test_what_cannot_be_told_is_refused_with_its_cause(content, cause, tmp_path):
    with pytest.raises(FileError, match=cause):
        regions.read(saved(tmp_path, content))


def test_an_outline_that_crosses_itself_beside_the_pole_still_steps_across_the_seam(tmp_path):
    ring = [(175, 50), (-175, 50), (-120, 70), (-100, 88), (-110, 87), (-95, 86), (-150, 89), (170, 89), (120, 70)]
    region = regions.read(saved(tmp_path, polygon(ring)))[""]
    assert region.contains(shapely.Point(179, 70))
    assert not region.intersects(shapely.LineString([(0, -90), (0, 90)]))


def test_an_edge_that_passes_the_pole_goes_the_short_way_like_the_rest(tmp_path):
    ring = [(357, 50), (3, 50), (30, 60), (60, 89), (290, 89), (320, 60)]
    expected = shapely.Polygon([((x + 180) % 360 - 180, y) for x, y in ring])
    assert regions.read(saved(tmp_path, polygon(ring)))[""].equals(expected)


def test_features_are_united_by_a_property_and_empty_ones_are_noted(tmp_path):
    content = collection(
        ({"basin": 7.0, "sea": "a"}, polygon(corners(0, 0, 1, 1))),
        ({"basin": 7}, polygon(corners(1, 0, 2, 1))),
        ({"basin": "Paraná"}, polygon(corners(5, 0, 6, 1))),
        (None, None),
    )
    path = tmp_path / "basins.json.gz"
    path.write_bytes(gzip.compress(json.dumps(content).encode()))
    with collected_notes() as notes:
        named = regions.read(path, "basin")
    assert {name: region.area for name, region in named.items()} == {"7": 2, "Paraná": 1}
    assert "left out: 1 of 4" in notes[0]
    assert regions.read(path)[""].area == 3
    with pytest.raises(FileError, match=r"no property 'name'.\nIts properties are: basin, sea"):
        regions.read(path, "name")
    with pytest.raises(FileError, match="feature 2 has no value of 'sea'"):
        regions.read(path, "sea")


@pytest.mark.parametrize(
    "outline", [box(-1e6, -1e6, 1e6, 1e6), box(0, -1e6, 1e6, 0), box(-1e6, -1e6, 1e6, 0), box(-1e6, -2e6, 1e6, -1e6)]
)
@pytest.mark.parametrize("code", [6931, 6932])
def test_an_equal_area_polar_map_keeps_its_areas(outline, code, tmp_path):
    crs = {"type": "name", "properties": {"name": f"urn:ogc:def:crs:EPSG::{code}"}}
    as_geojson = saved(tmp_path, shapely.geometry.mapping(outline) | {"crs": crs})
    as_shapefile = write_layer(tmp_path / "ice.shp", {"ice": outline}, f"EPSG:{code}")
    for path in (as_geojson, as_shapefile):
        assert area(regions.read(path)[""]) == pytest.approx(outline.area, rel=1e-4)


def test_a_polar_stereographic_circle_is_a_cap(tmp_path):
    _, radius = pyproj.Proj("EPSG:3031")(0, -70)
    path = write_layer(tmp_path / "cap.gpkg", {"cap": shapely.Point(0, 0).buffer(radius, 256)}, "EPSG:3031")
    assert (regions.read(path)[""] ^ box(-180, -90, 180, -70)).area < 0.1


def test_a_shapefile_is_read_with_its_parts_also_from_a_zip(tmp_path, capsys):
    shapes = {"Paraná": box(0, 0, 4, 4) - box(1, 1, 2, 2), "Nile": box(30, 0, 35, 30)}
    path = write_layer(tmp_path / "basins.shp", shapes)
    parts = regions.companions(path)
    assert [part.suffix for part in parts] == [".shx", ".dbf", ".prj", ".cpg"]
    archive = tmp_path / "basins!.zip"
    with zipfile.ZipFile(archive, "w") as packed:
        for file in (path, *parts):
            packed.write(file, f"data/{file.name.upper()}")
    assert regions.companions(archive) == []
    for file in (path, archive):
        named = regions.read(file, "NAME")
        assert all(named[name].equals(shape) for name, shape in shapes.items())
    main(["inspect", str(archive)])
    assert "by NAME: Paraná 184," in capsys.readouterr().out
    path.write_bytes(path.read_bytes()[:-40])
    with pytest.raises(FileError, match="cut short"):
        regions.read(path)
    parts[0].unlink()
    with pytest.raises(FileError, match=r"lacks its \.shx"):
        regions.read(path)


def test_a_geopackage_s_layer_is_chosen_by_name(tmp_path):
    path = write_layer(tmp_path / "all.gpkg", {"a": box(0, 0, 1, 1)}, layer="basins")
    write_layer(path, {"b": box(0, 0, 2, 2)}, layer="seas")
    assert regions.read(path, "NAME", "seas")["b"].area == 4
    with pytest.raises(FileError, match="one of: basins, seas"):
        regions.read(path)


def test_a_file_that_points_to_another_source_is_not_followed(tmp_path):
    source = saved(tmp_path, polygon(corners(0, 0, 5, 5)))
    pointer = tmp_path / "pointer.gpkg"
    layer = f'<OGRVRTLayer name="region"><SrcDataSource>{source}</SrcDataSource></OGRVRTLayer>'
    pointer.write_text(f"<OGRVRTDataSource>{layer}</OGRVRTDataSource>")
    with pytest.raises(FileError, match="neither GeoJSON"):
        regions.read(pointer)
