"""The profiles of sites, for every job that looks out from points."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from ...errors import InputError, TooLargeError
from ...geodesy.sightlines import sector_azimuths
from ...horizon.crowns.sites import SiteCrowns
from ...horizon.sites import edge_walk
from ...horizon.sites.skylines import Skylines, Standpoint, add_walls
from ...quantities import FEWEST_SKY_SECTORS
from ...raster.crs import Reprojection
from ...raster.mask import RasterSource
from ...raster.sampling import sample
from ...raster.window import Window
from ...receivers.receiver import Receiver, ReceiverKind
from ...receivers.slope import aspect_degrees, ground_gradients, slope_degrees
from ...running.progress import Progress
from ...scene.canopy import TreeTops
from ...scene.scene import OpenScene
from ...settings import BUILDINGS, CROWNS, SKYLINES, SURROUNDINGS, Search
from ...sites import profile as profiles
from ...sites.profile import Profile, Silhouette
from ...sites.series import site_view_factor
from ...sky.foliage import prepare as prepare_foliage
from ...sky.view_factors import shielding_sum
from ...tracing.prisms import open_prisms
from ...workers import Workers
from .placing import Placer
from .setup import check_coverage, geodesy_for, settle_distance, site_notes

OF_PROFILES = SKYLINES | SURROUNDINGS | CROWNS | BUILDINGS  # the settings that a profile takes
MAX_BATCH = 128
BATCH_SHARE = 0.1  # of the memory, for finished profiles that wait their turn
CROWN_SHARE = 0.15
SORTING_CELLS = 1024
RAY_FIELDS = 50  # numbers that a ray at buildings needs while it is cast


class Profiler:
    def __init__(
        self,
        scene: OpenScene,
        placer: Placer,
        search: Search,
        memory: int,
        workers: Workers,
        bands: int = 1,
        beta: float = 0.0,
        lights: RasterSource | None = None,
        receiver: Receiver = Receiver(),
    ) -> None:
        self._scene, dem = scene, scene.terrain
        self._dem, self._placer, self._workers, self._beta = dem, placer, workers, beta
        self.geodesy, self._receiver = geodesy_for(dem, search), receiver
        self._prisms = open_prisms(scene, self.geodesy, placer.window, search.distance, memory, workers)
        self._footprints, built_up = self._prisms.footprints if self._prisms else None, 0.0
        if self._footprints:
            memory, built_up = memory - self._footprints.size, self._footprints.farthest_from(placer.window)
        self.search = settle_distance(scene, self.geodesy, placer.window, search, workers, built_up)
        self.notes = check_coverage(scene, self.geodesy, placer.window, self.search, workers)
        self._band_edges = profiles.band_edges(bands, self.search.distance)
        self._lights = lights.open() if lights else None
        if self._lights:
            if not (self.geodesy.is_placed and self._lights.grid.crs):
                raise InputError("Light domes need a CRS on both the DEM and the night lights. Assign the missing one.")
            self._to_lights = Reprojection(dem.grid.crs, self._lights.grid.crs)
        self._light_distances = profiles.light_distances(self.search.distance if lights else 0)
        self._edges = np.union1d(self._band_edges, self._light_distances)
        site_bytes = search.sectors * len(self._edges) * 8 * (edge_walk.FIELDS + 4 + RAY_FIELDS * bool(self._prisms))
        if site_bytes * (workers.threads + 1) > memory / 2:
            raise TooLargeError(
                "These SECTORS and depth bands do not fit in MEMORY. Lower them or THREADS, or raise MEMORY.", "MEMORY"
            )
        self._batch = int(np.clip(BATCH_SHARE * memory / (search.sectors * (bands + 3) * 40), 2, MAX_BATCH))
        self._crowns = None
        if scene.canopy:
            trees = TreeTops(dem, scene.canopy)
            self._crowns = SiteCrowns(trees, self.geodesy, self.search, CROWN_SHARE * memory, workers)
            prepare_foliage(workers, scene.canopy.extinction is not None)
        self._skylines = Skylines(scene, self.geodesy, self.search, len(placer.candidates), memory, workers)

    def notes_of(self, index: int) -> list[str]:
        site = Window.around(self._placer.rows[[index]], self._placer.cols[[index]])
        if site == self._placer.window:
            return self.notes
        return site_notes(self._scene, self.geodesy, site, self.search, self.notes)

    def profiles(self) -> Iterator[Profile]:
        """In the order of the sites."""
        return (profile for _, profile in self.numbered())

    def numbered(self) -> Iterator[tuple[int, Profile]]:
        """Likewise, each with the index of its site."""
        placer, workers = self._placer, self._workers
        progress, count = Progress(len(placer.candidates), workers), len(placer.candidates)
        if count < workers.threads:
            found: Iterator[tuple[int, Profile | None]] = ((n, self._profile(n, True)) for n in placer.candidates)
        else:  # within a batch, neighbours take turns, so that their blocks are still in memory
            batches = np.arange(count) // self._batch
            order = np.lexsort(
                (*(axis[placer.candidates] // SORTING_CELLS for axis in (placer.cols, placer.rows)), batches)
            )
            found = workers.map(self._profile, np.take(placer.candidates, order).tolist(), ahead=self._batch)
        waiting, done = deque(placer.candidates), {}
        for index, result in found:
            done[index] = result
            progress.advance(1)
            while waiting and waiting[0] in done:
                workers.check()
                if profile := done.pop(index := waiting.popleft()):
                    yield index, profile
        placer.require_some()

    def _profile(self, index: int, in_parallel: bool = False) -> Profile | None:
        read = self._dem.read if in_parallel else self._skylines.blocks.read
        on_own_cell = self._receiver.kind == ReceiverKind.ROOFS_AND_STREETS
        point = self._placer.stand(index, self.search.observer_height, read, on_own_cell, self._footprints)
        if point is None:
            return None
        geodesy, azimuths = self.geodesy, sector_azimuths(self.search.sectors)
        peaks = self._skylines.peaks(point, self._edges, in_parallel)
        if self._prisms:
            wrong = add_walls(peaks, self._prisms, point, azimuths, self._edges, self.search.accuracy)
            self._placer.note_overhangs(index, wrong)
        starts = np.searchsorted(self._edges, self._band_edges)
        in_bands = (
            peaks
            if len(starts) == len(self._edges)
            else np.stack([_highest(peaks[:, a:b]) for a, b in zip(starts, starts[1:])], 1)
        )
        top = _highest(in_bands)
        bands = self._silhouette(
            in_bands.transpose(1, 0, 2), point, self._band_edges[:-1, None], self._band_edges[1:, None]
        )
        horizon = self._floored(self._silhouette(top, point, 0.0, self.search.distance))
        tangents = np.tan(np.radians(horizon.elevations))[:, None]
        steps = geodesy.steps(point.row, point.col)
        lon, lat = geodesy.lonlat(point.row, point.col) if geodesy.is_placed else (np.nan, np.nan)
        around = read(Window(round(point.row), round(point.col), 1, 1).grown(1))
        roof = self._footprints.roof_round(point.row, point.col) if self._footprints else np.full((3, 3), np.nan)
        if is_on_roof := bool(roof[1, 1] == point.ground):
            around = roof
        plane = self._receiver.at_latitude(float(lat)).planes(around, steps, geodesy.curvature)
        ground = (self._receiver if on_own_cell else Receiver()).planes(around, steps, geodesy.curvature)
        foliage = self._crowns.foliage(point, tangents[:, 0]) if self._crowns else None
        if self._crowns and self._crowns.encloses(point):
            is_graded = foliage and foliage.is_graded  # then its numbers hold there too
            (self._workers.info if is_graded else self._workers.warn)(
                f"“{self._placer.name(index)}” is inside a crown, and sees no open sky. If it is meant to stand under "
                "the tree, lower OBSERVER_HEIGHT or raise TRUNK."
            )
        svf, svf_horizontal = (
            site_view_factor(tangents, azimuths, g, foliage) if len(azimuths) >= FEWEST_SKY_SECTORS else np.nan
            for g in (plane[:, 0], np.zeros((2, 1)))
        )
        slopes = slope_degrees(
            ground_gradients(top[:, edge_walk.RISE_PER_COL], top[:, edge_walk.RISE_PER_ROW], steps, np.ones(len(top)))
        )
        # The error model was fitted on whole cells, and would run away for a point inside the site's own.
        cell = float(np.hypot(steps[::2], steps[1::2]).max())
        distances = np.maximum(horizon.distances, cell)
        x, y = self._dem.grid.coordinates(point.row, point.col)
        rmse = profiles.predicted_rmse(tangents[:, 0], distances, slopes, self._beta)
        if note := profiles.why_no_prediction(rmse, self._beta, cell, geodesy.is_placed and not geodesy.is_earth):
            self._workers.info(note)
        return Profile(
            name=self._placer.name(index),
            x=float(x),
            y=float(y),
            lon=float((lon + 180) % 360 - 180),
            lat=float(lat),
            ground_height=point.ground - float(self._undulation(np.array([point.row]), np.array([point.col]))[0]),
            eye_height=round(point.eye - point.ground, 6),
            azimuths=azimuths,
            horizon=horizon,
            band_edges=self._band_edges,
            bands=bands,
            light_domes=self._light_domes(point, peaks, azimuths),
            svf=svf,
            svf_horizontal=svf_horizontal,
            predicted_rmse=np.nan if note else rmse,
            prediction_note=note,
            shielding=shielding(horizon.elevations, azimuths, plane),
            is_on_roof=is_on_roof,
            buildings=in_bands[..., edge_walk.IS_BUILDING].T == 1 if self._prisms else None,
            foliage=foliage,
            slope=float(slope_degrees(ground).item()),
            aspect=float(aspect_degrees(ground).item()),
        )

    def _silhouette(
        self, peaks: np.ndarray, point: Standpoint, nearest: np.ndarray | float, farthest: np.ndarray | float
    ) -> Silhouette:
        tangents, heights, curvature = (
            peaks[..., edge_walk.TANGENT],
            peaks[..., edge_walk.HEIGHT],
            self.geodesy.curvature,
        )
        ground = peaks[..., edge_walk.DISTANCE]
        distances = ground * (1 + heights * curvature) * (1 - (ground * curvature) ** 2 / 6)
        return Silhouette(
            np.where(np.isfinite(tangents), np.degrees(np.arctan(tangents)), np.nan),
            np.clip(distances, nearest, farthest),
            heights - self._undulation(peaks[..., edge_walk.ROW], peaks[..., edge_walk.COL]),
            *self._dem.grid.coordinates(peaks[..., edge_walk.ROW], peaks[..., edge_walk.COL]),
        )

    def _floored(self, horizon: Silhouette) -> Silhouette:
        floored = horizon.elevations < self.search.horizon_floor
        elevations = np.maximum(np.nan_to_num(horizon.elevations), self.search.horizon_floor)
        return Silhouette(elevations, *(np.where(floored, np.nan, values) for values in horizon[1:]))

    def _undulation(self, rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
        """Heights are reported as the DEM gives them, without the geoid."""
        undulation = np.zeros(rows.shape)
        if self._dem.source.geoid and (known := np.isfinite(rows)).any():
            undulation[known] = self._dem.undulation(Window.around(rows[known], cols[known]), rows[known], cols[known])
        return undulation

    def _light_domes(self, point: Standpoint, peaks: np.ndarray, azimuths: np.ndarray) -> np.ndarray | None:
        if self._lights is None:
            return None
        cells = self.geodesy.travel(point.row, point.col, azimuths[:, None], self._light_distances)
        radiance = sample(self._lights, *self._lights.grid.cells(*self._to_lights(*self._dem.grid.coordinates(*cells))))
        if radiance.size and np.isnan(radiance).all():
            self._workers.warn(
                f"{self._lights.name} has no values round some sites, whose light domes are 0. Check its CRS."
            )
        stretches = np.searchsorted(self._edges, self._light_distances) - 1
        so_far = np.maximum.accumulate(peaks[..., edge_walk.TANGENT], axis=1)[:, stretches]
        # A light beyond the DEM or in a void is taken to stand at the site's own height.
        level = (point.ground - point.eye) / self._light_distances - self._light_distances * self.geodesy.curvature / 2
        ground = peaks[:, stretches, edge_walk.END_TANGENT]
        ground = np.where(np.isfinite(ground), ground, level)
        return profiles.light_domes(radiance, self._light_distances, np.arctan(ground), np.arctan(so_far))


def shielding(elevations: np.ndarray, azimuths: np.ndarray, plane: ArrayLike) -> float:
    if len(azimuths) < FEWEST_SKY_SECTORS:
        return np.nan
    tangents = np.tan(np.radians(elevations))[:, None]
    return float(shielding_sum(tangents, azimuths, np.reshape(plane, (2, 1)))[0] / len(azimuths))


def _highest(peaks: np.ndarray) -> np.ndarray:
    return peaks[np.arange(len(peaks)), peaks[..., edge_walk.TANGENT].argmax(axis=1)]
