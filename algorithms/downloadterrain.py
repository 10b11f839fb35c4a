"""ridgeline:downloadterrain"""

from __future__ import annotations

from typing import Any
from urllib.parse import urlsplit

from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsNetworkAccessManager,
    QgsProcessingParameterExtent,
    QgsProcessingParameterPoint,
    QgsProcessingParameterString,
)

from .. import core
from ..core import quantities
from ..core.download import certificates
from ..core.download.area import LONLAT
from ..core.download.client import ProxyFor, system_proxy
from ..core.download.copernicus import FOLDERS, KEYS
from ..core.outputs import DOWNLOADED
from ..dependencies import proxy
from .support.base import TERRAIN, Algorithm, Run
from .support.inputs import parameters as define
from .support.inputs.layers import Inputs
from .support.inputs.values import wkt
from .support.outputs.destinations import raster_outputs
from .support.outputs.results import Outputs


class DownloadTerrain(Algorithm):
    NAME = "downloadterrain"
    TITLE = "Download terrain"
    GROUP = TERRAIN
    TAGS = "download, copernicus, glo-30, glo-90, elevation, surroundings, terrain, dem"
    HELP = """
    Makes a DEM of any place on Earth from the free Copernicus tiles. Use it as the elevation if you have no DEM, or
    as the surroundings of a small, fine one. Give that DEM's extent or pick a point, and say how far round it the
    terrain should reach.

    The heights include forests and buildings, and the sea is 0. Where a 30 m tile is missing, the 90 m one is used.
    Tiles are kept, so a second run needs no network. The log gives the credit that the licence asks you to publish
    with your results.

    This is the only algorithm that uses the network, and it does so through QGIS's proxy. It has been tested against
    a local imitation of the service, and not against the service itself.
    """

    def definitions(self) -> list[Any]:
        extent = QgsProcessingParameterExtent("EXTENT", "Extent", optional=True)
        point = QgsProcessingParameterPoint("POINT", "Or one point on the map", optional=True)
        reach = (
            "Mountains outside your area can shade it, so terrain is added this far round it. Enter the search "
            "distance that you will use."
        )
        cache = (
            "Keeps the tiles, so that they are downloaded only once. Left empty, it is ridgeline/copernicus in "
            "your cache folder."
        )
        return [
            define.explained(extent, "The area that you study. Draw it on the map, or take it from a layer."),
            define.explained(
                point,
                "For a single place, press the button beside this box and click the map. The point is then used in "
                "place of the extent.",
            ),
            define.number(quantities.DISTANCE, "Distance round it (m)", reach),
            define.choice(
                "RESOLUTION",
                "Resolution",
                [f"{metres} m" for metres in FOLDERS],
                "The size of the cells. Choose 90 m for wide surroundings: a square degree is about 39 MB at 30 m, "
                "and a ninth of that at 90 m.",
            ),
            define.folder("CACHE_FOLDER", "Cache folder", cache, advanced=True),
            *map(_address, FOLDERS),
            *define.resources(),
            *raster_outputs(DOWNLOADED),
        ]

    def plan(self, inputs: Inputs) -> Run:
        authorities = bytes(QgsApplication.authManager().trustedCaCertsPemText())
        certificates.trust_as_the_host_does(authorities.decode("latin-1"))
        options: dict[str, Any] = {
            **_place(inputs),
            **{key.lower(): inputs.text(key) for key in ("CACHE_FOLDER", *KEYS.values())},
            "distance": inputs.number("DISTANCE"),
            "resolution": inputs.chosen("RESOLUTION", list(FOLDERS)),
            "proxy": qgis_proxy(),
            "resources": inputs.resources(),
        }

        def run(outputs: Outputs, log: core.Feedback) -> None:
            if not outputs.wanted("OUTPUT"):
                raise core.InputError("OUTPUT is skipped, so there is nothing to make. Give it a file.", "OUTPUT")
            core.download_terrain(**outputs.rasters(), **options, feedback=log)

        return run


def _address(metres: int) -> Any:
    return define.explained(
        QgsProcessingParameterString(KEYS[metres], f"Address of the {metres} m tiles", FOLDERS[metres]),
        "Change it to use a mirror. If you change only one of the two addresses, it serves for both.",
        advanced=True,
    )


def _place(inputs: Inputs) -> dict[str, Any]:
    """In its own CRS, since QGIS's transformation of a box fails across the date line and round the poles."""
    if inputs.given("POINT"):
        point = inputs.point("POINT")
        if point.isEmpty():
            raise core.InputError("POINT cannot be read. Give x,y and its CRS, as in 9.84,46.8 [EPSG:4326].", "POINT")
        return {"point": (point.x(), point.y()), "crs": wkt(inputs.point_crs("POINT")) or LONLAT}
    extent = inputs.extent(QgsCoordinateReferenceSystem())
    return {"extent": extent, "crs": wkt(inputs.rectangle_crs("EXTENT")) or LONLAT}


def qgis_proxy() -> ProxyFor:
    """Call it in the main thread. What it returns may be called in any."""
    address, manager = proxy.variables().get("https_proxy"), QgsNetworkAccessManager.instance()
    excluded = tuple(entry.strip() for entry in [*manager.noProxyList(), *manager.excludeList()] if entry.strip())

    def proxy_for(url: str) -> str | None:
        # QGIS compares the start of the address. People also enter a bare host.
        if url.startswith(excluded) or urlsplit(url).hostname in excluded:
            return None
        return address or system_proxy(url)

    return proxy_for
