"""What QGIS loads: the Processing provider, and in the desktop the horizon tool, the menu and the offer to install."""

from __future__ import annotations

import sys
from typing import Any

from qgis import utils
from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtGui import QDesktopServices

from .algorithms.provider import ModelProvider, RidgelineProvider
from .algorithms.support.help_pages import manual_url
from .algorithms.support.outputs.band_times import PLAYS_BANDS, show_moment
from .core import packages
from .dependencies import private
from .dependencies.advisor import QgisAdvisor


class RidgelinePlugin:
    def __init__(self, iface: Any) -> None:
        self._iface = iface
        self._providers: list[Any] = []
        self._offer: Any = None
        self._help: Any = None
        self.horizon_button: Any = None
        self._folder = private.folder_in(QgsApplication.qgisSettingsDirPath())
        private.activate(self._folder)
        self._advisor = QgisAdvisor(self._folder)
        packages.set_advisor(self._advisor)

    def initProcessing(self) -> None:
        if not self._providers:
            self._providers = [RidgelineProvider(), ModelProvider()]
            for provider in self._providers:
                QgsApplication.processingRegistry().addProvider(provider)

    def initGui(self) -> None:
        from qgis.PyQt.QtWidgets import QAction

        from .dependencies.offer import MENU, InstallOffer  # needs widgets, which qgis_process lacks
        from .horizon_tool.button import HorizonButton

        self.initProcessing()
        self.horizon_button = HorizonButton(self._iface)
        self._offer = InstallOffer(self._iface, self._folder, self._advisor)
        self._advisor.has_menu = True
        self._help = QAction("Help", self._iface.mainWindow())
        self._help.triggered.connect(lambda: QDesktopServices.openUrl(QUrl(manual_url())))
        self._iface.addPluginToMenu(MENU, self._help)
        if not PLAYS_BANDS:
            self._iface.mapCanvas().temporalRangeChanged.connect(self._show_moment)

    def _show_moment(self) -> None:
        canvas = self._iface.mapCanvas()
        show_moment(canvas.layers(), canvas.temporalRange())

    def unload(self) -> None:
        if self._help:
            from .dependencies.offer import MENU

            self._iface.removePluginMenu(MENU, self._help)
            if not PLAYS_BANDS:
                self._iface.mapCanvas().temporalRangeChanged.disconnect(self._show_moment)
        for part in filter(None, (self.horizon_button, self._offer)):
            part.remove()
        while self._providers:
            QgsApplication.processingRegistry().removeProvider(self._providers.pop())
        self.horizon_button = self._offer = self._help = None
        private.deactivate(self._folder)
        # QGIS drops only the modules that it saw imported by name. The rest would serve stale code after a reload.
        tracked = getattr(utils, "_plugin_modules", {}).get(__package__, set())
        tracked.update(name for name in sys.modules if name.startswith(f"{__package__}."))
