"""Where the values of a NetCDF variable lie, and which of its nodes some places need."""

from __future__ import annotations

import re
from datetime import date
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...feedback import distance_text
from ...raster.crs import Reprojection, parse_crs
from ...raster.files.netcdf import ROLES
from ...raster.units import metres_in
from ...solar.weather_grid import CurvedNodes, Nodes, StraightNodes, corners, turned
from ...workers import Workers
from .records import Place, metres_between
from .variables import Variable

ROW, COLUMN = "(row)", "(column)"  # for a grid that has a single one
OWN_CELL, FARTHEST = 0.51, 1.0  # cells beyond the outermost nodes: without a warning, and at most


class WeatherNeed(NamedTuple):
    """Where and when a job needs weather."""

    here: Place
    lon: np.ndarray
    lat: np.ndarray
    is_area: bool  # all that lies between these places is needed too
    days: tuple[date, date] | None = None


class NodeGrid(NamedTuple):
    dimensions: tuple[str, str]
    nodes: Nodes | None  # None for one series with no place
    rows: np.ndarray  # the stored number of each row and column of the nodes
    cols: np.ndarray


def node_grid(
    variables: dict[str, Variable], light: Variable, in_time: list[str], here: Place, name: str, workers: Workers
) -> NodeGrid:
    found, first = _coordinates(variables, light), np.zeros(1, int)

    def spread(one: Variable) -> list[str]:
        return [dimension for dimension in one.dimensions if dimension not in in_time]

    if not {"lon", "lat"} <= found.keys():
        if not {"x", "y"} <= found.keys() or not spread(found["x"]) or not spread(found["y"]):
            return NodeGrid((ROW, COLUMN), None, first, first)
        dimensions = spread(found["y"])[0], spread(found["x"])[0]
        mapping = variables.get(light.text("grid_mapping") or "rotated_pole")
        if (
            mapping
            and mapping.text("grid_north_pole_latitude")
            and not mapping.numbers("north_pole_grid_longitude").any()
        ):
            return _whole(dimensions, _unrotated(found["x"].read(dimensions), found["y"].read(dimensions), mapping))
        return _whole(dimensions, _projected(found["x"], found["y"], dimensions, light.crs(), name))
    along_lon, along_lat = spread(found["lon"]), spread(found["lat"])
    if len(along_lat) == 2 and set(along_lon) == set(along_lat):
        lons, lats = (_degrees(found[role], along_lat, name) for role in ("lon", "lat"))
        return _whole((along_lat[0], along_lat[1]), CurvedNodes(lons, lats))
    dimensions = [*along_lat, ROW][0], [*along_lon, COLUMN][0]
    lons, lats = _degrees(found["lon"], dimensions[1:], name), _degrees(found["lat"], dimensions[:1], name)
    if dimensions[0] == dimensions[1]:
        nearest = metres_between((lons, lats), here).argsort()[:1]
        workers.warn(
            f"{name} holds {len(lons):,} places that form no grid, so only the nearest is used, at latitude "
            f"{lats[nearest][0]:g} and longitude {lons[nearest][0]:g}. To use another, select it first."
        )
        return NodeGrid((dimensions[0], COLUMN), StraightNodes(lons[nearest], lats[nearest]), nearest, first)
    (lats, rows), (lons, cols) = np.unique(lats, return_index=True), _eastwards(lons, here[0])
    return NodeGrid(dimensions, StraightNodes(lons, lats), rows, cols)


def _coordinates(variables: dict[str, Variable], light: Variable) -> dict[str, Variable]:
    """By their roles. Of several, the one with the most dimensions."""
    found = {}
    for one in sorted(variables.values(), key=lambda one: len(one.dimensions)):
        hints = one.text("standard_name"), one.text("units"), one.name, one.text("axis")
        role = next((role for hint in hints for role in ROLES if re.fullmatch(ROLES[role], hint, re.I)), None)
        if role and set(one.dimensions) <= set(light.dimensions):
            found[role] = one
    return found


def _degrees(coordinate: Variable, dimensions: list[str] | tuple[str, ...], name: str) -> np.ndarray:
    values = coordinate.read(dimensions)
    if values.dtype.kind == "U" or not (np.abs(values) <= 720).all():
        raise InputError(f"“{coordinate.name}” of {name} has values that are missing, or no degrees. Correct them.")
    return np.degrees(values) if coordinate.text("units").startswith("rad") else values


def _unrotated(x: np.ndarray, y: np.ndarray, mapping: Variable) -> CurvedNodes:
    """GDAL gives no CRS for a rotated pole."""
    lon, lat = (mapping.numbers(f"grid_north_pole_{axis}").sum() for axis in ("longitude", "latitude"))
    turn, lift, pole = np.radians(x), np.radians(y), np.radians(lat)
    ahead, side, up = np.cos(lift) * np.cos(turn), np.cos(lift) * np.sin(turn), np.sin(lift)
    lons = lon + 180 + np.degrees(np.arctan2(side, np.sin(pole) * ahead - np.cos(pole) * up))
    return CurvedNodes(turned(lons), np.degrees(np.arcsin(np.sin(pole) * up + np.cos(pole) * ahead)))


def _projected(x: Variable, y: Variable, dimensions: tuple[str, str], crs: str, name: str) -> CurvedNodes:
    if not crs:
        raise InputError(
            f"{name} has neither longitudes and latitudes nor a grid mapping that says where “{x.name}” and "
            f"“{y.name}” lie. Add one of them."
        )
    reference, metres = parse_crs(crs), metres_in(x.text("units"))
    factor = metres / reference.GetLinearUnits() if metres and not reference.IsGeographic() else 1.0
    return CurvedNodes(*Reprojection(crs, "EPSG:4326")(*(factor * axis.read(dimensions) for axis in (x, y))))


def _whole(dimensions: tuple[str, str], nodes: CurvedNodes) -> NodeGrid:
    return NodeGrid(dimensions, nodes, np.arange(nodes.shape[0]), np.arange(nodes.shape[1]))


def _eastwards(lons: np.ndarray, here: float) -> tuple[np.ndarray, np.ndarray]:
    """With their columns. They begin after their one wide gap, or round the globe on its far side."""
    lons, cols = np.unique(np.round(turned(lons - here), 6), return_index=True)
    gaps = np.diff(lons, prepend=lons[-1] - 360)
    start = int(gaps.argmax()) if gaps.max() > 1.5 * gaps[np.argsort(gaps)[-2:][0]] else 0
    return here + np.concatenate([lons[start:], lons[:start] + 360]), np.roll(cols, -start)


def needed_nodes(
    grid: NodeGrid, nodes: Nodes, need: WeatherNeed, name: str, workers: Workers
) -> tuple[NodeGrid, np.ndarray]:
    """The part of the grid round the places, and which of its nodes they need."""
    cells = np.array(nodes.cells(need.lon, need.lat))
    beyond = np.maximum(-cells, cells + 1 - np.array(nodes.shape)[:, None]).max(axis=0)
    rows, cols, _ = corners(nodes, need.lon, need.lat)
    if beyond.max() > OWN_CELL:
        worst = beyond.argmax()
        place, rim = (need.lon[worst], need.lat[worst]), nodes.lonlat(rows[:, worst], cols[:, worst])
        told = f"latitude {place[1]:.3f}, longitude {float(turned(place[0])):.3f}"
        if beyond.max() > FARTHEST:
            lons, lats = nodes.lons, nodes.lats
            raise InputError(
                f"{name} does not reach {told}, where weather is needed. It covers the latitudes {lats.min():.5g} to "
                f"{lats.max():.5g} and the longitudes {float(turned(lons.min())):.5g} to "
                f"{float(turned(lons.max())):.5g}. Give weather for this place, or keep EXTENT or the points within it."
            )
        workers.warn(
            f"The grid of {name} ends {distance_text(metres_between(rim, place).min())} short of {told}, so the "
            "weather of its rim is used there. Give a wider grid."
        )
    down, across = (np.arange(axis.min(), axis.max() + 1) for axis in (rows, cols))
    needed = np.full((len(down), len(across)), need.is_area)
    needed[rows - down[0], cols - across[0]] = True
    return grid._replace(nodes=nodes.part(down, across), rows=grid.rows[down], cols=grid.cols[across]), needed
