"""The town as it would be with proposed buildings."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import fields, replace
from typing import Any

import numpy as np

from ..feedback import some_of
from ..raster.bindings import Geometry
from ..raster.dem import Dem
from ..workers import Workers
from .buildings import Buildings, BuildingSource
from .city_model import CityModel
from .features import Shape
from .prismatic import in_metres, parts_in
from .solids.closing import STEEP, plan_of, upward_parts
from .solids.faces import Solid
from .solids.outlines import MapUnits, Metric, Rings, as_geometry, as_rings, noded, union
from .solids.parts import Part
from .solids.town import Town, on_map
from .solids.walls import enclosed

SLIVER, NARROWEST = 0.5, 1.5  # metres: of an overlap that is only careless drawing, and of a remnant that may stand
LEAST_LEFT = 0.1  # of a footprint


class ProposedBuildings(Buildings):
    KEY, HEIGHT_KEY = "PROPOSED", "PROPOSED_HEIGHT"


class ProposedModel(CityModel):
    KEY, HEIGHT_KEY, OFFSET_KEY = "PROPOSED", "PROPOSED_HEIGHT", "PROPOSED_OFFSET"


def as_proposed(source: BuildingSource) -> BuildingSource:
    """The same buildings, whose messages and settings name PROPOSED."""
    given: Any = source
    kind = ProposedModel if isinstance(source, CityModel) else ProposedBuildings
    return given if isinstance(source, kind) else kind(*(getattr(given, one.name) for one in fields(given) if one.init))


def replaced(town: Town, proposed: BuildingSource, terrain: Dem, memory: float, workers: Workers) -> Town:
    """Whatever the proposed buildings overlap is cut away, and they stand on the terrain in its place.

    A footprint with a height of 0 only demolishes, and a raised part only adds. Buildings keep their numbers, and the
    new ones follow them. Those that are untouched stay the same objects.
    """
    razed, standing = split_proposal(as_proposed(proposed), terrain.grid.crs, workers)
    plots, units = [rings for shape in razed for rings in shape.polygons], MapUnits(terrain.grid.crs)
    new = standing.town(terrain, None, memory, workers) if standing else Town.of([], terrain.grid)
    for solid in (one.unpacked() for one in new.packed if not one.head.is_raised):
        metric = units.at(solid.faces[0].rings[0][0])
        faces = in_metres(solid, metric)
        floors = plan_of([face for face, up in zip(faces, upward_parts(faces)) if up < -STEEP])
        plots += [[metric.from_metres(ring) for ring in rings] for rings in floors]
    over = _plots_over(town, plots, terrain)
    touched = sorted(over)
    places = {int(town.numbers[place]): place for place in touched}
    remnants, gone, cut = (list[Solid]() for _ in range(3))
    for solid, metric, parts in parts_in(town.take(touched), terrain, workers):
        cutter = union(as_geometry([metric.to_metres(ring) for ring in rings]) for rings in over[places[solid.number]])
        plan = union(as_geometry(rings) for part in parts for rings in part.polygons)
        if (kept := kept_of(plan, cutter)) is None:
            gone.append(solid)
        elif kept is not plan:
            remnants += _remnant(solid, metric, parts, kept)
            cut.append(solid)
    for some, fate in ((gone, "are demolished"), (cut, "lose the part that is built over")):
        if some:
            workers.info(f"PROPOSED: {len(some):,} buildings {fate}: {some_of([solid.name for solid in some])}.")
    if not (len(new) or gone or cut):
        workers.warn("PROPOSED changes nothing: it has no building, and demolishes none. Check its heights and CRS.")
    staying = town.take(np.flatnonzero(~np.isin(town.numbers, [solid.number for solid in gone + cut])))
    first, left_over = int(town.numbers.max(initial=-1)) + 1, Town.of(remnants, terrain.grid)
    added = [one._replace(head=one.head._replace(number=first + one.head.number)) for one in new.packed]
    return Town(staying.packed + left_over.packed + added, np.concatenate([staying.boxes, left_over.boxes, new.boxes]))


def kept_of(plan: Geometry, cutter: Geometry) -> Geometry | None:
    """What may stand of a building's plan, in metres: the plan itself if it is only grazed, or None if it goes."""
    if not plan.Within(cutter.Buffer(SLIVER)) and plan.Intersection(cutter).Buffer(-SLIVER / 2).IsEmpty():
        return plan
    rest = plan.Difference(cutter)
    left = rest.Buffer(-NARROWEST / 2, 1)
    if left.IsEmpty() or rest.GetArea() < LEAST_LEFT * plan.GetArea():
        return None
    return union(one for one in map(as_geometry, as_rings(rest)) if one.Intersects(left))


def split_proposal(proposed: BuildingSource, crs: str, workers: Workers) -> tuple[list[Shape], BuildingSource | None]:
    """The footprints that only demolish, moved to `crs`, and the buildings if there are any."""
    if not isinstance(proposed, Buildings):
        return [], proposed
    column, names = proposed.column, proposed.names or [str(number + 1) for number in range(len(proposed.wkb))]

    def those(razes: bool) -> Buildings:
        places = [place for place, metres in enumerate(column) if (metres == 0) == razes]
        heights = replace(column, rows=tuple(column.rows[place] for place in places))
        wkb, own_names = [proposed.wkb[place] for place in places], [names[place] for place in places]
        return replace(proposed, wkb=wkb, heights=heights, names=own_names)

    standing = those(False)
    return list(those(True).shapes(crs, workers, False)), standing if standing.wkb else None


def _plots_over(town: Town, plots: list[Rings], terrain: Dem) -> dict[int, list[Rings]]:
    over = defaultdict(list)
    for rings in plots:
        cells = np.column_stack(terrain.grid.cells(*rings[0].T))
        meets = (town.boxes[:, :2] < cells.max(axis=0)) & (town.boxes[:, 3:5] > cells.min(axis=0))
        for place in np.flatnonzero(meets.all(axis=1)):
            over[int(place)].append(rings)
    return over


def _remnant(solid: Solid, metric: Metric, parts: list[Part], kept: Geometry) -> Iterator[Solid]:
    """Its roofs over what is kept, with new walls under them."""
    bottom = min(face.rings[0][:, 2].min() for face in solid.faces if face.takes_light)
    standing, faces = [], []
    for part in parts:
        plans = as_rings(union(map(as_geometry, part.polygons)).Intersection(kept))
        roofs = [[np.column_stack([ring, part.roof.at(ring)]) for ring in rings] for rings in plans]
        if part.underside is None:
            standing += roofs
        elif roofs:
            faces += enclosed(roofs, min(float(part.underside.at(rings[0]).min()) for rings in plans), True)
    if standing:
        faces = enclosed(noded(standing), bottom, solid.is_raised) + faces
    yield solid._replace(faces=on_map(faces, metric))
