"""The Processing provider."""

from __future__ import annotations

from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from .. import __version__
from .coastmask import CoastMask
from .comparehorizon import CompareHorizon
from .horizon import Horizon
from .horizonprofile import HorizonProfile
from .mergetiles import MergeTiles
from .searchdistance import SearchDistance
from .shadow import Shadow
from .skyview import SkyView
from .slope import Slope
from .subgridskyview import SubgridSkyView
from .sunhours import SunHours
from .support.base import ICONS
from .viewshed import Viewshed

ALGORITHMS = (
    SkyView,
    Horizon,
    Slope,
    HorizonProfile,
    CompareHorizon,
    Viewshed,
    Shadow,
    SunHours,
    MergeTiles,
    SubgridSkyView,
    SearchDistance,
    CoastMask,
)


class RidgelineProvider(QgsProcessingProvider):
    def id(self) -> str:
        return "ridgeline"

    def name(self) -> str:
        return "Ridgeline"

    def versionInfo(self) -> str:
        return __version__

    def icon(self) -> QIcon:
        return QIcon(self.svgIconPath())

    def svgIconPath(self) -> str:
        return str(ICONS / "ridgeline.svg")

    def loadAlgorithms(self) -> None:
        for algorithm in ALGORITHMS:
            self.addAlgorithm(algorithm())
