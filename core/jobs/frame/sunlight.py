"""Sunlight on cells: each tile's horizon is found once, and the sun is looked up in it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...geodesy.sightlines import sector_azimuths
from ...receivers.cells import Cells, Surface
from ...scene.scene import OpenScene
from ...solar.irradiation import LATITUDE_STEPS, Sunlight, SunTables, loss_percent
from ...solar.period import Period
from ...solar.sky_models import Sky
from ...solar.station_shade import StationShade
from ...workers import Workers
from .sun import sun_kernels
from .tiled import CellFunction, RegionSetup

METRES_PER_DEGREE = 111_000


@dataclass(frozen=True)
class SunJob:
    span: Period
    sky: Sky
    keys: tuple[str, ...]

    @property
    def has_light(self) -> bool:
        """Whether the sky matters, as it does to all but the hours."""
        return self.keys != ("hours",)

    def prepare(self, setup: RegionSetup, scene: OpenScene, surface: Surface, workers: Workers) -> CellFunction:
        crowns, terrain = setup.crowns(scene, surface, workers), setup.terrain(scene, surface, workers)
        lonlat = surface.geodesy.lonlat_field(surface.region)
        step = np.clip(4 * surface.geodesy.cell_metres(scene.dem.grid.window)[1] / METRES_PER_DEGREE, *LATITUDE_STEPS)
        step, kernels = step if self.sky.is_clear else LATITUDE_STEPS[1], sun_kernels(workers)
        tables = SunTables(self.span, self.sky, float(step), setup.memory, kernels)
        month_count = len(self.span.months()) * ("monthly" in self.keys)
        shade = StationShade(self.sky, workers.warn) if self.has_light else None

        def compute(cells: Cells) -> dict[str, np.ndarray]:
            tangents, foliage = np.concatenate([part.tangents for part in terrain.horizons(cells)]), None
            if crowns:
                view = crowns.observe(cells, setup.search.observer_height)
                foliage = view.foliage(tangents, sector_azimuths(len(tangents)))
            points = surface.points(cells)
            receivers = kernels.receivers(tangents, points.gradients, cells.heights, foliage)
            unshaded = receivers.in_the_open() if "loss" in self.keys else None
            whole, in_the_open, *months = np.empty((2 + month_count, len(Sunlight._fields), len(tangents.T)), "f4")
            (lon, lat), daylight = cells.sample(lonlat), np.empty(len(cells.heights), np.float32)
            if shade and not self.sky.is_clear:  # stations stand on valley floors
                low = cells.heights.argmin()
                shade.check(receivers.horizons[:, low], float(lon[low]), float(lat[low]), "a horizon in this map")
            for chosen, place in tables.places(lon, lat):
                workers.check()
                (table,) = tables.at(place, monthly=False)
                kernels.look_up(table, receivers, chosen, whole)
                if "daylight" in self.keys:  # the hours for which the sun is up
                    daylight[chosen] = table.sums[table.lowest + table.offsets, 0].sum()
                if unshaded:
                    kernels.look_up(table, unshaded, chosen, in_the_open)
                for table, month in zip(tables.at(place, monthly=True) if months else [], months):
                    kernels.look_up(table, receivers, chosen, month)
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
