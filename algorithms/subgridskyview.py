"""ridgeline:subgridskyview"""

from __future__ import annotations

from typing import Any

import numpy as np
from qgis.core import (
    NULL,
    QgsCoordinateReferenceSystem,
    QgsField,
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingParameterCrs,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterFileDestination,
    QgsWkbTypes,
)

from .. import core
from ..core import InputError, quantities
from ..core.outputs import SUBGRID
from ..core.readers.model_grids import LONLAT, is_netcdf, wrf_file
from ..core.settings import SUBGRID_SEARCH
from ..core.tables.feature_table import FeatureTable
from ..core.tables.zone_columns import NO_RASTERS, as_column, kept_columns, mean_columns
from .support.base import MODELS, Algorithm, Run
from .support.inputs import parameters as define
from .support.inputs.layers import Inputs, features
from .support.inputs.scene import define_scene, read_scene
from .support.inputs.values import is_empty, wkt
from .support.outputs.destinations import raster_outputs, table_output
from .support.outputs.results import Outputs
from .support.outputs.tables import Schema

FILES = {
    "BEAM_TABLE": (
        "Beam's factor (NetCDF)",
        "The mean factor of direct sunlight for each of the sun's directions and each degree of its elevation.",
    ),
    "TERMS": (
        "Terms for E3SM (NetCDF)",
        "The sky view and terrain configuration per map area, the mean tilt, and the spread of the heights.",
    ),
}
DIGITS = 6


class ZonesInput(QgsProcessingParameterFeatureSource):
    def checkValueIsAcceptable(self, value: Any, context: Any = None) -> bool:
        """Core reads a mesh's file."""
        return (isinstance(value, str) and is_netcdf(value)) or bool(super().checkValueIsAcceptable(value, context))


class SubgridSkyView(Algorithm):
    NAME = "subgridskyview"
    TITLE = "Sub-grid sky view factor"
    GROUP = MODELS
    TAGS = "subgrid, sky view factor, climate model, aggregate, rotated pole, slope, zones, catchment, wrf, icon, e3sm"
    ADVANCED = ("MASK", "SECTORS", "TOLERANCE", "CANOPY")
    HELP = """
    Averages the sky view factor, slope, horizon and shade of a fine DEM over the large cells of a model. The sky view
    factor is the share of the sky's light that reaches the ground.

    Enter the size of the large cells, or choose a template: a raster in any CRS, or WRF's geo_em file. For catchments,
    glaciers or a mesh, choose zones: polygons, or an ICON grid file. Zones get a table in place of rasters.

    To save time, horizons come from a random sample of the fine cells, large enough for the error that you tolerate.
    The slope uses every cell. Means are weighted by area.
    """

    def definitions(self) -> list[Any]:
        crs = QgsProcessingParameterCrs("TARGET_CRS", "Target CRS", optional=True)
        return [
            *define_scene(),
            define.number(
                quantities.MODEL_CELL.but(lowest=1e-6),
                "Cell size",
                "The size of the large cells, in the units of the target CRS. Left empty, it is 1 km or 0.01°. The "
                "grid starts at the extent's upper left corner.",
            ),
            define.explained(crs, "The CRS of the large cells. Left empty, it is the DEM's."),
            define.optional_raster(
                "TEMPLATE",
                "Or a template raster",
                "To match a model's grid exactly, choose any raster on that grid or WRF's geo_em file, and leave the "
                "cell size empty.",
            ),
            define.explained(
                ZonesInput("ZONES", "Or zones", [define.SourceType.TypeVectorPolygon], optional=True),
                "Polygons in any CRS, which may overlap, or an ICON grid file. Their means go to the table.",
            ),
            define.number(
                quantities.MEAN_TOLERANCE,
                "Tolerated error (%)",
                "How far each mean sky view factor may be off because only a sample is used. Enter 0 to use every "
                "fine cell.",
            ),
            define.seed(),
            *define.area(),
            *define.search(SUBGRID_SEARCH),
            *define.resources(tiled=True),
            *raster_outputs(SUBGRID),
            table_output(
                "TABLE",
                "Zones with their means",
                define.SourceType.TypeVectorPolygon,
                "The zones with their own fields, and with svf, slope, the covered share, the terms for E3SM and the "
                "horizon in each direction.",
                {"graded": "svf", "ramp": "viridis", "unit": "", "from_lowest": True},
            ),
            *(
                define.explained(
                    QgsProcessingParameterFileDestination(key, label, "NetCDF files (*.nc)", None, True, False), text
                )
                for key, (label, text) in FILES.items()
            ),
        ]

    def checkParameterValues(self, parameters: dict[str, Any], context: QgsProcessingContext) -> tuple[bool, str]:
        template = parameters.get("TEMPLATE")
        is_wrf = isinstance(template, str) and wrf_file(template)  # which is no single raster
        return super().checkParameterValues({**parameters, "TEMPLATE": None} if is_wrf else parameters, context)

    def processAlgorithm(
        self, parameters: dict[str, Any], context: QgsProcessingContext, feedback: Any
    ) -> dict[str, Any]:
        """With zones, the table takes the first raster's place as the output that is made unasked."""
        if not is_empty(parameters.get("ZONES")) and all(is_empty(parameters.get(key)) for key in ("TABLE", *FILES)):
            project = getattr(parameters.get("SVF"), "destinationProject", None)
            table = QgsProcessingOutputLayerDefinition(QgsProcessing.TEMPORARY_OUTPUT, project)
            parameters = {**parameters, "TABLE": table}
        return super().processAlgorithm(parameters, context, feedback)

    def plan(self, inputs: Inputs) -> Run:
        scene, options = read_scene(inputs), inputs.settings(SUBGRID_SEARCH)
        options |= inputs.numbers("CELL_SIZE", "TOLERANCE", "SEED")
        options |= {"crs": inputs.crs("TARGET_CRS"), "template": inputs.raster("TEMPLATE")}
        if inputs.given("TARGET_CRS") and inputs.rectangle_crs("EXTENT") == inputs.qgis_crs("TARGET_CRS"):
            options["grid_extent"] = inputs.extent(inputs.qgis_crs("TARGET_CRS"))
        zones, layout, copied = _read_zones(inputs, options["search"].sectors)

        def run(outputs: Outputs, log: core.Feedback) -> None:
            files = outputs.rasters() if zones is None else {}
            files |= {key.lower(): place for key in FILES if (place := outputs.file(key))}
            _warn_of_idle(outputs, zones is not None, log)
            layouts = {} if zones is None else {"TABLE": layout}
            with outputs.tables(layouts, resources=options["resources"]) as tables:
                more = {"zones": zones, "most_zones": tables.capacity(), "feedback": log}
                found: Any = core.subgrid_sky_view(scene, **options, **files, **more)
                if "TABLE" in tables:
                    own = [found[name].round(DIGITS) for name in list(layout.columns)[len(copied) :]]
                    shapes = as_column(zones.wkb) if isinstance(zones, FeatureTable) else found["geometry"]
                    tables["TABLE"].add_shapes(copied + own, shapes)

        return run


def _warn_of_idle(outputs: Outputs, has_zones: bool, log: core.Feedback) -> None:
    if not has_zones:
        if outputs.wanted("TABLE"):
            log.warn("TABLE is not made without ZONES. Give both, or neither.")
        return
    # A dialog starts with SVF ticked, which is no wish of somebody who has chosen zones.
    keys = [one.key.upper() for one in SUBGRID if one.key != "svf" or not outputs.is_only_shown("SVF")]
    if idle := [key for key in keys if outputs.wanted(key)]:
        log.warn(f"{', '.join(idle)}: {NO_RASTERS}")


def _read_zones(inputs: Inputs, sectors: int) -> tuple[FeatureTable | str | None, Schema, list[np.ndarray]]:
    """What core takes, the table's layout, and the values of the columns that it copies."""
    means = dict.fromkeys(mean_columns(sectors), float)
    if not inputs.given("ZONES"):
        return None, Schema(means), []
    if (path := inputs.text("ZONES")) and is_netcdf(path):
        return path, Schema({"cell": int, **means}, QgsWkbTypes.Type.Polygon, QgsCoordinateReferenceSystem(LONLAT)), []
    source = inputs.source("ZONES")
    if source is None:
        raise InputError("ZONES cannot be read. Choose a layer of polygons, or an ICON grid file.", "ZONES")
    rows, fields, crs = list(features(source)), source.fields(), source.sourceCrs()
    cells = {name: [None if row[name] == NULL else row[name] for row in rows] for name in fields.names()}
    # A GeoPackage takes a field named fid for its key, and fails on a repeat.
    repeats = [name for name in cells if name.lower() == "fid" and len(set(map(str, cells[name]))) < len(rows)]
    kept = {}
    for field, name in zip(fields, kept_columns(cells, [*means, *repeats]).values()):
        if name != field.name():
            inputs.notes.append(
                f"The field “{field.name()}” of ZONES is “{name}” in TABLE, which has one of that name."
            )
        kept[name] = QgsField(field)
        kept[name].setName(name)
    zones = FeatureTable([bytes(row.geometry().asWkb()) for row in rows], wkt(crs) or "", cells)
    layout = Schema({**kept, **means}, source.wkbType(), crs if crs.isValid() else inputs.dem_crs)
    return zones, layout, [as_column(values).astype(object) for values in cells.values()]
