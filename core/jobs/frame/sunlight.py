"""Sunlight on cells: each tile's horizon is found once, and the sun is looked up in it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...geodesy.sightlines import sector_azimuths
from ...receivers.cells import CellPoints, Cells, Surface
from ...scene.scene import OpenScene
from ...settings import Search
from ...sky.crown_bands import BANDS
from ...solar.irradiation import LATITUDE_STEPS, Kernels, Sunlight, SunlitCells, SunTable, SunTables, loss_percent
from ...solar.period import Period
from ...solar.sky_models import Sky
from ...solar.station_shade import StationShade
from ...workers import Workers
from .sun import sun_kernels
from .tiled import CellFunction, RegionSetup

METRES_PER_DEGREE = 111_000
NO_REFLECTION = "Without WEATHER the ground reflects nothing, so REFLECTED is 0. To let it, set CLEAR_SKY_REFLECTION."


def receivers_in(
    setup: RegionSetup, scene: OpenScene, surface: Surface, kernels: Kernels, workers: Workers
) -> Callable[[Cells], tuple[CellPoints, SunlitCells]]:
    """Prepare a region. The function gives a tile's surfaces, under their horizons and their trees."""
    crowns, terrain = setup.crowns(scene, surface, workers), setup.terrain(scene, surface, workers)

    def observe(cells: Cells) -> tuple[CellPoints, SunlitCells]:
        tangents, foliage = np.concatenate([part.tangents for part in terrain.horizons(cells)]), None
        if crowns:
            view = crowns.observe(cells, setup.search.observer_height)
            foliage = view.foliage(tangents, sector_azimuths(len(tangents)))
        points = surface.points(cells)
        return points, kernels.receivers(tangents, points.gradients, cells.heights, foliage)

    return observe


def receivers_size(scene: OpenScene, search: Search) -> int:
    """The bytes that each cell takes meanwhile."""
    is_graded = bool(scene.canopy and scene.canopy.extinction is not None)
    return ((32 if scene.canopy else 12) + 2 * BANDS * is_graded) * search.sectors


def check_station(shade: StationShade, cells: Cells, receivers: SunlitCells, lon: np.ndarray, lat: np.ndarray) -> None:
    low = cells.heights.argmin()  # stations stand on valley floors
    shade.check(receivers.horizons[:, low], float(lon[low]), float(lat[low]), "a horizon in this map")


@dataclass(frozen=True)
class SunJob:
    span: Period
    sky: Sky
    keys: tuple[str, ...]
    clear_albedo: float = 0.0  # the ground's under a clear sky

    @property
    def has_light(self) -> bool:
        """Whether the sky matters, as it does to all but the hours."""
        return self.keys != ("hours",)

    def prepare(self, setup: RegionSetup, scene: OpenScene, surface: Surface, workers: Workers) -> CellFunction:
        kernels = sun_kernels(workers)
        observe = receivers_in(setup, scene, surface, kernels, workers)
        lonlat = surface.geodesy.lonlat_field(surface.region)
        step = np.clip(4 * surface.geodesy.cell_metres(scene.dem.grid.window)[1] / METRES_PER_DEGREE, *LATITUDE_STEPS)
        step = step if self.sky.is_clear else LATITUDE_STEPS[1]
        tables = SunTables(self.span, self.sky, float(step), setup.memory, kernels)
        month_count = len(self.span.months()) * ("monthly" in self.keys)
        shade = StationShade(self.sky, workers.warn)

        def add(table: SunTable, receivers: SunlitCells, weights: np.ndarray, sums: np.ndarray) -> None:
            chosen, (light, level) = weights > 0, np.zeros((2, *sums.shape), np.float32)
            kernels.look_up(table, receivers, chosen, light)
            if self.clear_albedo:  # the clear sky's global light depends on the height, so the table cannot hold it
                plain = receivers._replace(gradients=np.zeros_like(receivers.gradients)).in_the_open()
                kernels.look_up(table, plain, chosen, level)
                Sunlight(*light).reflected[:] = self.clear_albedo * receivers.shares[2] * Sunlight(*level).irradiation
            sums += weights * light

        def compute(cells: Cells) -> dict[str, np.ndarray]:
            points, receivers = observe(cells)
            unshaded = receivers.in_the_open() if "loss" in self.keys else None
            whole, in_the_open, *months = np.zeros((2 + month_count, len(Sunlight._fields), len(cells.heights)), "f4")
            (lon, lat), daylight = cells.sample(lonlat), np.zeros(len(cells.heights), np.float32)
            if self.has_light:
                check_station(shade, cells, receivers, lon, lat)
            for weights, place, node in tables.shares(lon, lat):
                workers.check()
                (table,) = tables.at(place, False, node)
                add(table, receivers, weights, whole)
                if "daylight" in self.keys:  # the hours for which the sun is up
                    daylight += weights * table.sums[table.lowest + table.offsets, 0].sum()
                if unshaded:
                    add(table, unshaded, weights, in_the_open)
                for table, month in zip(tables.at(place, True, node) if months else [], months):
                    add(table, receivers, weights, month)
            light = Sunlight(*whole)
            results = {**light._asdict(), "irradiation": light.irradiation, "svf": receivers.shares[0]}
            if "daylight" in self.keys:
                results["daylight"] = daylight
            if unshaded:
                results["loss"] = loss_percent(light.irradiation, Sunlight(*in_the_open).irradiation)
            if "energy" in self.keys:
                results["energy"] = points.totals(light.irradiation)
            if months:
                results["monthly"] = np.stack([Sunlight(*month).irradiation for month in months])
            return results

        return compute
