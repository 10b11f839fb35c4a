"""Ridgeline: terrain horizon, sky view, viewsheds and sunlight from any DEM."""

from typing import Any

__version__ = "0.3.0"


def classFactory(iface: Any) -> Any:
    # Imported late, so that `ridgeline.core` works where QGIS is absent.
    from .plugin import RidgelinePlugin

    return RidgelinePlugin(iface)
