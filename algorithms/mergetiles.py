"""ridgeline:mergetiles"""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingParameterCrs

from ..core.outputs import MERGED
from .support.base import TERRAIN, Algorithm, Run, writing
from .support.inputs import parameters as define
from .support.inputs.layers import Inputs
from .support.outputs.destinations import raster_outputs


class MergeTiles(Algorithm):
    NAME = "mergetiles"
    TITLE = "Merge DEM tiles"
    GROUP = TERRAIN
    TAGS = "merge, mosaic, tiles, asc, hgt, srtm, zip, dem"
    HELP = """
    Joins a folder of downloaded tiles into one DEM. Choose the folder and run. Tiles may be .tif, .asc, .hgt or
    anything else that GDAL reads, also in zips and subfolders.

    Heights are copied exactly, so the tiles must share their CRS, cell size and alignment. The log names any that do
    not, and any file that is left out. Gaps become nodata, and where tiles overlap, the first by name wins.
    """

    def definitions(self) -> list[Any]:
        crs = QgsProcessingParameterCrs("CRS", "CRS for tiles without one", optional=True)
        return [
            define.folder(
                "INPUT", "Folder of tiles", "Choose the folder that holds the tiles. Nothing in it is changed."
            ),
            define.explained(
                crs,
                "Some tiles, such as .asc files, do not say where they lie. Choose the CRS that their supplier names.",
            ),
            define.folder(
                "CACHE_FOLDER",
                "Cache folder",
                "Text tiles are slow to read, so a fast copy is kept for the next run. Left empty, it goes to "
                "ridgeline/tiles in your cache folder.",
                advanced=True,
            ),
            *define.resources(),
            *raster_outputs(MERGED),
        ]

    def plan(self, inputs: Inputs) -> Run:
        options = {"crs": inputs.crs("CRS"), "cache_folder": inputs.text("CACHE_FOLDER"), **inputs.settings(None)}
        return writing("merge_tiles", inputs.text("INPUT") or "", **options)
