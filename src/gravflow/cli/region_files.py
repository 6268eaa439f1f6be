"""`gravflow inspect` of region files."""

from pathlib import Path

from gravflow.cli.facts import Facts
from gravflow.formats import regions
from gravflow.formats.features import Layer

_MOST_LISTED = 30  # regions; a file of basins may hold thousands
_SQUARE_KILOMETRE = 1e6  # m²


def _naming_property(content: Layer) -> str | None:
    """Return the property that names every polygon and tells most of them apart, by preference one called a name."""
    features = [feature for feature in content.features if feature.polygons]
    ranks = {}
    for key in regions.property_names(content):
        names = {regions.name_of(feature, key) for feature in features}
        if "" not in names:
            ranks[key] = (len(names), "name" in key.lower())
    return max(ranks, key=ranks.__getitem__, default=None)


def _layer(path: Path, layer: str | None) -> Facts:
    import shapely

    from gravflow.formats.projections import Projection, area

    content = regions.read_layer(path, layer)
    name_property = _naming_property(content)
    named = regions.regions_of(path, content, name_property)
    whole = shapely.union_all(list(named.values()))
    west, south, east, north = whole.bounds
    facts = {
        "format": content.format,
        "layer": layer or "",
        "content": f"a region within longitudes {west:g} to {east:g}, latitudes {south:g} to {north:g}",
        "system": Projection(path, content.crs).name if content.crs else "",
        "features": str(len(content.features)),
        "properties": ", ".join(regions.property_names(content)),
        "area": f"{area(whole) / _SQUARE_KILOMETRE:,.0f} km²",
    }
    if name_property:
        listed = [f"{name} {area(named[name]) / _SQUARE_KILOMETRE:,.0f} km²" for name in list(named)[:_MOST_LISTED]]
        if len(named) > _MOST_LISTED:
            listed.append(f"and {len(named) - _MOST_LISTED} more")
        facts["regions"] = f"by {name_property}: {'; '.join(listed)}"
    return facts


def describe(path: Path) -> list[Facts]:
    """Return the facts of each layer."""
    return [_layer(path, layer) for layer in regions.layers(path)] or [_layer(path, None)]
