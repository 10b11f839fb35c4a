"""The desktop's offer to install dependencies. Nothing is fetched until the user agrees."""

from __future__ import annotations

import sys
from html import escape
from pathlib import Path
from typing import Any

from qgis.core import Qgis
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QProcess
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QAction, QMessageBox, QProgressBar, QPushButton, QWidget

from . import install

TITLE, MENU = "Ridgeline", "&Ridgeline"
ICON = Path(__file__).parents[1] / "icons" / "ridgeline.svg"


class InstallOffer:
    def __init__(self, iface: Any, folder: Path) -> None:
        self._iface, self._folder = iface, folder
        self._process: QProcess | None = None
        self._banner: Any = None
        self._action = QAction(QIcon(str(ICON)), "Install dependencies…", iface.mainWindow())
        self._action.triggered.connect(self.ask)
        iface.addPluginToMenu(MENU, self._action)
        if missing := install.missing():
            button = QPushButton("Install…")
            button.clicked.connect(self.ask)
            self._show_banner(
                f"Some Python packages are missing: {', '.join(missing)}.", button, Qgis.MessageLevel.Warning
            )

    def remove(self) -> None:
        self._iface.removePluginMenu(MENU, self._action)
        self._close_banner()
        if self._process:
            self._process.blockSignals(True)
            self._process.kill()

    def ask(self) -> None:
        missing, window = install.missing(), self._iface.mainWindow()
        if self._process or not missing:
            QMessageBox.information(
                window, TITLE, "The packages are being installed." if self._process else "Nothing is missing."
            )
            return
        question = (
            f"<p>Download and install <b>{', '.join(missing)}</b> with pip?</p>"
            f"<p>They go into a folder that only Ridgeline uses:<br>{escape(str(self._folder))}</p>"
            "<p>QGIS's own packages stay as they are. Delete that folder to undo this.</p>"
        )
        if QMessageBox.question(window, TITLE, question) == QMessageBox.StandardButton.Yes:
            self._start()

    def _start(self) -> None:
        busy = QProgressBar()
        busy.setRange(0, 0)
        self._show_banner("Installing. You can go on working.", busy, Qgis.MessageLevel.Info)
        self._process = QProcess()
        self._process.finished.connect(self._finish)
        self._process.errorOccurred.connect(self._finish)
        program, *arguments = install.command(self._folder)
        self._process.start(program, arguments)

    def _finish(self, *_: object) -> None:
        process, self._process = self._process, None
        if process is None:
            return
        self._close_banner()
        install.activate(self._folder)
        if install.missing():
            details = bytes(process.readAllStandardError()).decode(errors="replace") or process.errorString()
            advice = f"<p>To try by hand, run:<br>{escape(install.command_line(self._folder))}</p>"
            QMessageBox.warning(
                self._iface.mainWindow(), TITLE, f"<p style='white-space:pre-wrap'>{escape(details)}</p>{advice}"
            )
        elif getattr(sys.modules.get(f"{__name__.rsplit('.', 2)[0]}.core.compiled"), "NUMBA_PROBLEM", None):
            self._iface.messageBar().pushMessage(
                TITLE, "Installed. Restart QGIS to use the fast engine.", Qgis.MessageLevel.Success, 0
            )
        else:
            self._iface.messageBar().pushSuccess(TITLE, "Installed. The algorithms are in the Processing Toolbox.")

    def _show_banner(self, text: str, widget: QWidget, level: Any) -> None:
        self._close_banner()
        self._banner = self._iface.messageBar().createMessage(TITLE, text)
        self._banner.layout().addWidget(widget)
        self._iface.messageBar().pushWidget(self._banner, level, 0)

    def _close_banner(self) -> None:
        if self._banner is not None and not sip.isdeleted(self._banner):
            self._iface.messageBar().popWidget(self._banner)
        self._banner = None
