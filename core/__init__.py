"""Ridgeline without QGIS. The names in `__all__` are the public API; everything else may change."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .areas.sums import AreaLight
from .clock import parse_day, parse_moment
from .daylight.results import BuildingLight
from .errors import (
    CancelledError,
    DownloadError,
    InputError,
    MissingDependencyError,
    OutputError,
    RidgelineError,
    TooLargeError,
)
from .feedback import Feedback
from .flicker.results import Flicker
from .raster.dem import DemSource
from .raster.mask import Polygons, RasterSource
from .raster.units import ZUnit
from .readers.horizons.archive import read_archive
from .readers.horizons.origins import AzimuthOrigin
from .readers.weather.source import WeatherSource
from .receivers.receiver import Receiver, ReceiverKind
from .scene.buildings import Buildings
from .scene.canopy import Canopy
from .scene.city_model import CityModel
from .scene.scene import Scene
from .scene.structures import Structure, Viewer
from .scene.trees import Trees
from .settings import Engine, Observer, Panel, Resources, Search, Site
from .sites.irradiance import Irradiance
from .sites.profile import Profile
from .tables.heights import read_heights
from .views.results import Wireline
from .visibility.impact.results import Views
from .visibility.links.results import Links
from .visibility.viewshed.sight import Sight

if TYPE_CHECKING:
    from .jobs.area_sun import area_sun
    from .jobs.build_surface import build_surface
    from .jobs.building_sun import building_sun
    from .jobs.coast_mask import coast_mask
    from .jobs.compare_horizon import compare_horizon
    from .jobs.download_terrain import download_terrain
    from .jobs.horizon_profiles import horizon_profiles
    from .jobs.intervisibility import intervisibility
    from .jobs.irradiance_maps import irradiance_maps
    from .jobs.lidar_surface import lidar_surface
    from .jobs.merge_tiles import merge_tiles
    from .jobs.panorama import panorama
    from .jobs.search_distance import search_distance
    from .jobs.shadow import shadow
    from .jobs.shadow_flicker import shadow_flicker
    from .jobs.site_irradiance import site_irradiance
    from .jobs.sky_view import sky_view
    from .jobs.solweig_inputs import solweig_inputs
    from .jobs.subgrid_sky_view import subgrid_sky_view
    from .jobs.sun_hours import sun_hours
    from .jobs.viewshed import viewshed
    from .jobs.visibility_index import visibility_index
    from .jobs.visual_impact import visual_impact

__all__ = [
    "AreaLight",
    "AzimuthOrigin",
    "BuildingLight",
    "Buildings",
    "CancelledError",
    "Canopy",
    "CityModel",
    "DemSource",
    "DownloadError",
    "Engine",
    "Feedback",
    "Flicker",
    "InputError",
    "Irradiance",
    "Links",
    "MissingDependencyError",
    "Observer",
    "OutputError",
    "Panel",
    "Polygons",
    "Profile",
    "RasterSource",
    "Receiver",
    "ReceiverKind",
    "Resources",
    "RidgelineError",
    "Scene",
    "Search",
    "Sight",
    "Site",
    "Structure",
    "TooLargeError",
    "Trees",
    "Viewer",
    "Views",
    "WeatherSource",
    "Wireline",
    "ZUnit",
    "area_sun",
    "build_surface",
    "building_sun",
    "coast_mask",
    "compare_horizon",
    "download_terrain",
    "horizon_profiles",
    "intervisibility",
    "irradiance_maps",
    "lidar_surface",
    "merge_tiles",
    "panorama",
    "parse_day",
    "parse_moment",
    "read_archive",
    "read_heights",
    "search_distance",
    "shadow",
    "shadow_flicker",
    "site_irradiance",
    "sky_view",
    "solweig_inputs",
    "subgrid_sky_view",
    "sun_hours",
    "viewshed",
    "visibility_index",
    "visual_impact",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        """Jobs load Numba, which should not slow QGIS's start, so they are imported on first use."""
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f".jobs.{name}", __name__), name)


def __dir__() -> list[str]:
    return __all__
