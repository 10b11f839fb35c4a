"""The view from points, drawn at a true scale, with structures and labels."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from ... import __version__
from .. import quantities
from ..errors import InputError
from ..feedback import Feedback, distance_text, some_of
from ..horizon.sites.skylines import Skylines, Standpoint
from ..public.calling import returns_results
from ..raster.crs import Reprojection, horizontal_crs
from ..raster.window import Window
from ..reports.caveats import Notebook
from ..reports.panorama import MOST_DRAWN, view_markup, write_panorama_report
from ..reports.wireline import WirelineSheet, viewing_advice
from ..running.progress import Progress
from ..scene.scene import OpenScene, SceneInput
from ..scene.structures import Structure
from ..settings import PANORAMA_SEARCH, SIGHT_LINES, SURROUNDINGS, Crs, Resources, Search, Site
from ..text import FileStems
from ..views.figures import StructureSeen, upright_parts, wall_parts
from ..views.lens import WIDEST_PLANE, Lens, Projection, ViewStyle
from ..views.results import Wireline
from ..views.ridges import Scenery, survey_ridges
from ..visibility.links.survey import Ends, LinkSurvey
from ..workers import Workers
from ..writers.transaction.destination import Destination
from ..writers.transaction.staging import Staging
from .frame.setup import check_coverage, geodesy_for, open_scene, settle_distance
from .frame.sighting import courses, labels_in_sight, place_labels, sight
from .frame.stations import Stations, in_datum, place_stations
from .frame.structures import PlacedStructure, place_structures, recorded_sizes
from .frame.usage import Usage, spread

USAGE = Usage("panorama", SIGHT_LINES | SURROUNDINGS | {"ACCURACY"}, PANORAMA_SEARCH)
COLUMN_WIDTH = 0.3  # millimetres
FEWEST_COLUMNS, MOST_COLUMNS = 960, 12_000  # the first for each strip of the report
LINK_SHARE, SKYLINE_SHARE, PEAK_SHARE = 0.35, 0.45, 0.1  # of the memory
ZENITH = np.zeros(1), np.full(1, 90.0)  # the check of the terrain's edge then informs, and weighs no loss of light


@returns_results
def panorama(
    dem: SceneInput,
    sites: Sequence[Site],
    *,
    crs: Crs | None = None,
    view_azimuth: float | None = None,
    field_of_view: float = quantities.FIELD_OF_VIEW.default,
    projection: Projection = Projection.CYLINDRICAL,
    style: ViewStyle = ViewStyle.WIRELINE,
    viewing_distance: float | None = None,
    structures: Sequence[Structure] | None = None,
    structure_crs: Crs | None = None,
    labels: Sequence[Site] | None = None,
    label_crs: Crs | None = None,
    label_height: float = quantities.LABEL_HEIGHT.default,
    report: Destination | None = None,
    image_folder: Destination | None = None,
    search: Search = PANORAMA_SEARCH,
    resources: Resources = Resources(),
    feedback: Feedback | None = None,
) -> list[Wireline]:
    """Draw the view from each site at a true scale, with structures to size and the names of the points in sight.

    Parameters
    ----------
    sites : list of (x, y), (x, y, name) or Site
        The viewpoints. Those without a height stand `observer_height` above the ground.
    crs, structure_crs, label_crs : int, str or pyproj.CRS, optional
        The CRS of the sites, by default the DEM's, and of the structures and the labels, by default the same.
    view_azimuth : float, optional
        The middle of the view, from true north. By default it faces the structures, or else north. [°]
    field_of_view : float, default 90
        Up to 360, or 120 on a plane. [°]
    projection : str, default "cylindrical"
        Or "planar", as a camera has it.
    style : str, default "wireline"
        Or "shaded", for ridges that pale with distance.
    viewing_distance : float, optional
        Sets the scale of the SVG files. By default they are 820 mm wide, or for over 90°, that much per 90°. [mm]
    structures : list of Structure, optional
        Turbines, masts and footprints.
    labels : list of (x, y, name) or Site, optional
        Each is named where the link to it is clear.
    label_height : float, default 1.7
        How far above the ground a label without a height must be seen. [m]
    report, image_folder : path, optional
        An HTML file, and a folder for an SVG file of each view.

    Returns
    -------
    list of Wireline
        For each usable site, the `labels` in sight, and its `structures` with their visible heights and angles.

    Examples
    --------
    >>> mast = core.Structure(9.838, 46.804, "Mast", 400)
    >>> (view,) = core.panorama("dem.tif", [(9.834, 46.802)], crs=4326, structures=[mast], image_folder="views")
    >>> round(view.viewing_distance), view.structures[0].name
    (522, 'Mast')
    """
    lens = _lens(view_azimuth, field_of_view, projection)
    viewing_distance = lens.usual_distance if viewing_distance is None else viewing_distance
    quantities.VIEWING_DISTANCE.check(viewing_distance)
    quantities.LABEL_HEIGHT.check(label_height)
    views, markups, stems = [], [], FileStems()
    with Workers(resources.thread_count, notebook := Notebook(feedback)) as workers:
        scene = open_scene(dem, USAGE, search, resources, workers)
        with Staging(scene.files()) as staging:
            report_path = staging.file(report) if report else None
            if image_folder:
                staging.folder(image_folder)
            viewer = _Viewer(scene, sites, crs, search, resources.memory_bytes, workers)
            if structures is not None:
                viewer.add_structures(structures, crs if structure_crs is None else structure_crs)
            if labels is not None:
                viewer.add_labels(labels, crs if label_crs is None else label_crs, label_height)
            progress = Progress(len(viewer.sites.names), workers)
            for number in range(len(viewer.sites.names)):
                own = viewer.facing_structures(number, lens) if view_azimuth is None else lens
                scenery = viewer.look(number, own, viewing_distance, progress.advance)
                views.append(scenery.view)
                if image_folder:
                    path = staging.file(image_folder.inside(f"{stems.new(scenery.view.name)}.svg"))
                    workers.call(partial(_write_image, path, scenery, style, workers))
                if report_path and number < MOST_DRAWN:
                    markups.append(workers.call(partial(view_markup, scenery, style)))
            _tell(views, viewer, lens, bool(image_folder), workers)
            if report_path:
                told = {"field_of_view": field_of_view, "projection": projection.name.lower(), **viewer.settings}
                settings = USAGE.record(scene, viewer.search, **told).used
                write_panorama_report(report_path, views, markups, settings, notebook.warnings + viewer.notes)
    return views


def _lens(azimuth: float | None, field: float, projection: Projection) -> Lens:
    quantities.VIEW_AZIMUTH.check(azimuth or 0)
    quantities.FIELD_OF_VIEW.check(field)
    if projection == Projection.PLANAR and field > WIDEST_PLANE:
        raise InputError(
            f"FIELD_OF_VIEW is {field:g}°, and a plane holds at most {WIDEST_PLANE:g}°. Narrow it, or set "
            "PROJECTION to 0 (cylindrical).",
            "FIELD_OF_VIEW",
        )
    return Lens(azimuth or 0.0, field, projection)


def _write_image(path: Path, scenery: Scenery, style: ViewStyle, workers: Workers) -> None:
    distance = scenery.view.viewing_distance
    sheet, (place, *more) = WirelineSheet(scenery, distance, style), scenery.notes
    if sheet.is_crowded:
        workers.warn(
            "So many labels are in sight that their letters are under 1.5 mm high. Give fewer, or raise "
            "VIEWING_DISTANCE for a larger picture."
        )
    markup = sheet.markup(scenery.view.title, [place, viewing_advice(scenery.lens, distance), *more])
    path.write_text(f'<?xml version="1.0" encoding="UTF-8"?>\n{markup}\n', "utf-8")


def _tell(views: Sequence[Wireline], viewer: _Viewer, lens: Lens, has_images: bool, workers: Workers) -> None:
    if has_images:
        workers.info(f"Images: {viewing_advice(lens, views[0].viewing_distance)}")
    if viewer.labels:
        counts = spread(len(view.labels) for view in views)
        workers.info(f"Of {len(viewer.labels.names):,} labels, a view has {str(counts).removesuffix('.0')} in sight.")
    if empty := [f"“{view.name}”" for view in views if viewer.structures and not view.structures]:
        workers.warn(
            f"No structure lies in the field of view and within {distance_text(viewer.search.distance)} of "
            f"{some_of(empty)}. Check VIEW_AZIMUTH, or leave it empty to face them."
        )


class _Viewer:
    def __init__(
        self, scene: OpenScene, sites: Sequence[Site], crs: str | None, search: Search, memory: int, workers: Workers
    ) -> None:
        self._dem, self._geodesy, self._memory, self._workers = (
            scene.dem,
            geodesy_for(scene.dem, search),
            memory,
            workers,
        )
        bare = copy.copy(scene)
        bare.canopy = None  # the ridges have no trees, so the links must have none
        self._survey = LinkSurvey(bare, self._geodesy, False, LINK_SHARE * memory, workers)
        self.sites = place_stations(scene.dem, self._survey, sites, crs, search.observer_height, workers)
        window = Window.around(*self.sites.ends.cells.T)
        self.search = settle_distance(scene, self._geodesy, window, search, workers)
        self.notes = check_coverage(scene, self._geodesy, window, self.search, workers, suns=ZENITH)
        self._skylines = Skylines(scene, self._geodesy, self.search, 2, SKYLINE_SHARE * memory, workers)
        self.settings: dict[str, object] = {"observer_height": spread(self.sites.ends.eyes - self.sites.grounds)}
        self.structures: list[PlacedStructure] = []
        self.labels: Stations | None = None
        self._feet = self.sites.ends.take(np.zeros(0, int))

    def add_structures(self, structures: Sequence[Structure], crs: str | None) -> None:
        read, mode = self._survey.blocks.read, "STRUCTURE_HEIGHT_MODE"
        try:
            self.structures = place_structures(self._dem, structures, crs, read, self._workers, mode_key=mode)
        except InputError as error:
            raise InputError(f"STRUCTURES: {error}", "STRUCTURES") from error
        rows, cols, grounds, _ = np.array([one.point for one in self.structures]).T
        self._feet = Ends(np.column_stack([rows, cols]), np.column_stack(self._geodesy.lonlat(rows, cols)), grounds)
        self._to_dem = Reprojection(crs or "", self._dem.grid.crs)
        self.settings.update(recorded_sizes(self.structures))

    def add_labels(self, labels: Sequence[Site], crs: str | None, height: float) -> None:
        self.labels = place_labels(self._dem, self._survey, labels, crs, height, self._workers)
        if self.labels:
            self.settings["label_height"] = spread(self.labels.ends.eyes - self.labels.grounds)

    def facing_structures(self, number: int, lens: Lens) -> Lens:
        """Towards the middle of the most that fit in the view."""
        azimuths, distances = courses(self._survey, self.sites.ends.take(np.array([number])), self._feet.lonlat)
        azimuths = np.sort(azimuths[distances <= self.search.distance])
        if not len(azimuths):
            return lens
        twice = np.r_[azimuths, azimuths + 360]
        counts = (np.searchsorted(twice, azimuths + lens.field, "right") - np.arange(len(azimuths))).clip(
            max=len(azimuths)
        )
        spans = twice[np.arange(len(azimuths)) + counts - 1] - azimuths
        best = np.lexsort((spans, -counts))[0]
        return replace(lens, azimuth=round(float(azimuths[best] + spans[best] / 2), 1) % 360)

    def look(self, number: int, lens: Lens, viewing_distance: float, advance: Callable[[float], None]) -> Scenery:
        eye, workers, reach = self.sites.ends.take(np.array([number])), self._workers, self.search.distance
        point = Standpoint(eye.cells[0, 0], eye.cells[0, 1], self.sites.grounds[number], eye.eyes[0])
        figures, parts = workers.call(lambda: self._figures(eye, lens))
        labels = workers.call(lambda: labels_in_sight(self._survey, eye, self.labels, reach))
        labels = sorted((one for one in labels if lens.holds(one.azimuth)), key=lambda one: lens.turn(one.azimuth))
        count = int(np.clip(lens.width * viewing_distance / COLUMN_WIDTH, FEWEST_COLUMNS * lens.strips, MOST_COLUMNS))
        count -= count % lens.strips  # so that two strips share a column
        turns = np.linspace(-lens.field / 2, lens.field / 2, count + 1)
        rings = min(self._geodesy.cell_metres(self._dem.grid.window)[0] / 4, reach / 2), reach
        fan, distances = (lens.azimuth + turns) % 360, np.array([one.distance for one in figures])
        ridges = survey_ridges(
            self._skylines, point, fan, rings, distances, PEAK_SHARE * self._memory, workers, advance
        )
        x, y = map(float, self._dem.grid.coordinates(point.row, point.col))
        ground = float(in_datum(self._dem, np.array([point.ground]), *eye.cells.T)[0])
        height, name = round(float(point.eye - point.ground), 6), self.sites.names[number]
        view = Wireline(name, x, y, ground, height, lens.azimuth, viewing_distance, labels, figures)
        return Scenery(view, lens, turns, ridges, parts, self._caption(view))

    def _figures(self, eye: Ends, lens: Lens) -> tuple[list[StructureSeen], list[list[np.ndarray]]]:
        """Those of which any part is in the field of view, from left to right."""
        near = np.flatnonzero(courses(self._survey, eye, self._feet.lonlat)[1] <= self.search.distance)
        structures, feet = [self.structures[number] for number in near], self._feet.take(near)
        tips = feet._replace(eyes=np.array([one.point.eye for one in structures]))
        found = []
        for one, (azimuth, distance, low, hidden), high in zip(
            structures,
            np.transpose(sight(self._survey, eye, feet)).tolist(),
            sight(self._survey, eye, tips).elevations.tolist(),
        ):
            if distance < 1:
                self._workers.warn(f"Structure “{one.name}” stands at a viewpoint, and is left out of that view.")
                continue
            foot, top, seen = math.tan(math.radians(low)), math.tan(math.radians(high)), max(one.tip - hidden, 0.0)
            angle = high - math.degrees(math.atan(top - (top - foot) * seen / one.tip)) if seen else 0.0
            figure = StructureSeen(one.name, azimuth, distance, one.tip, one.hub, seen, high, angle)
            if one.given.outline:
                corners = self._geodesy.lonlat(*self._dem.grid.cells(*self._to_dem(*np.transpose(one.given.outline))))
                parts = wall_parts(figure, foot, *courses(self._survey, eye, np.column_stack(corners)))
            else:
                parts = upright_parts(figure, foot)
            if lens.holds(azimuth, max(np.abs(part[0] - azimuth).max() for part in parts)):
                found.append((figure, parts))
        found.sort(key=lambda one: lens.turn(one[0].azimuth))
        return [figure for figure, _ in found], [parts for _, parts in found]

    def _caption(self, view: Wireline) -> list[str]:
        grid, geodesy = self._dem.grid, self._geodesy
        system = f" in {horizontal_crs(grid.crs).GetName()}" if grid.crs else ""
        digits, north = 5 if grid.full_turn else 0, "true" if geodesy.is_placed else "grid"
        bending = f"curvature, and refraction of {geodesy.refraction:g}" if geodesy.is_curved else "a flat world"
        return [
            f"At {view.x:.{digits}f}, {view.y:.{digits}f}{system}. The ground is at {view.ground_height:.0f} m, and "
            f"the eye {view.eye_height:.4g} m above it. The view faces {view.azimuth:g}° from {north} north.",
            f"Terrain of {self._dem.name}, as far as it is known within {distance_text(self.search.distance)}, with "
            f"{bending}. Made by Ridgeline {__version__}.",
            *self.notes[1:],
        ]
