"""Joins the map, the dock and the tasks."""

from __future__ import annotations

import os
from dataclasses import replace
from functools import partial
from html import escape
from typing import TYPE_CHECKING, Any

from qgis.core import QgsCoordinateReferenceSystem, QgsPointXY, QgsProject
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QObject, QPoint, Qt, QTimer, QUrl
from qgis.PyQt.QtWidgets import QAction, QFileDialog

from ..core import RidgelineError, Site
from ..core.settings import PROFILE_SEARCH
from . import words
from .dock import ERROR, NEWS, WARNING, HorizonDock
from .marks import MapMarks, Place, Pointer, moved
from .session import Session
from .tasks import TaskQueue

if TYPE_CHECKING:
    from ..core.jobs.lookout import SiteView

FIRST_HEIGHT = 22  # lines of text
SETTLING = 50  # milliseconds; one change to a layer sends several signals


class HorizonTool(QObject):
    def __init__(self, iface: Any, action: QAction) -> None:
        super().__init__()
        self._iface, self._canvas = iface, iface.mapCanvas()
        self._place: Place | None = None
        self._session: Session | None = None
        self._dem_crs = QgsCoordinateReferenceSystem()
        self._folder = ""
        self.dock = HorizonDock(QgsProject.instance(), iface.mainWindow())
        self.marks, self.pointer = MapMarks(self._canvas, self), Pointer(self._canvas)
        self.looking, self.saving = TaskQueue("Finding the horizon", self), TaskQueue("Saving the horizon", self)
        self._again = QTimer(self)
        self._again.setSingleShot(True)
        self.pointer.setAction(action)
        self._connect()
        if not iface.mainWindow().restoreDockWidget(self.dock):
            iface.addDockWidget(Qt.DockWidgetArea.BottomDockWidgetArea, self.dock)
            height = FIRST_HEIGHT * self.dock.fontMetrics().height()
            iface.mainWindow().resizeDocks([self.dock], [height], Qt.Orientation.Vertical)

    def switch(self, is_on: bool) -> None:
        if is_on:
            self.dock.setUserVisible(True)
            self._canvas.setMapTool(self.pointer)
        else:
            self.dock.close()

    def remove(self) -> None:
        for runner in (self.looking, self.saving):
            runner.close()
        self._put_away()
        self.dock.closed.disconnect(self._put_away)
        self._iface.removeDockWidget(self.dock)
        sip.delete(self.dock)  # first, since it unmarks the map as it vanishes under the mouse
        self.marks.remove()
        for part in (self.pointer, self):
            sip.delete(part)

    def _connect(self) -> None:
        dock = self.dock
        self._again.timeout.connect(self._look)
        self.pointer.placed.connect(self._move_to)
        self.pointer.hovered.connect(self._hover)
        self.pointer.escaped.connect(self._cancel)
        self.looking.answered.connect(lambda answer: self._show(*answer))
        self.looking.answered.connect(self._show_busy)  # a drag is no wait
        self.looking.failed.connect(self._fail)
        self.looking.cancelled.connect(partial(self._forget_point, "Cancelled. Click the map to try again."))
        self.saving.answered.connect(self._saved)
        self.saving.failed.connect(lambda problem: dock.tell([problem], ERROR))
        self.saving.cancelled.connect(lambda: dock.tell(["Cancelled. Nothing was saved."], WARNING))
        for runner in (self.looking, self.saving):
            runner.said.connect(self._hear)
            runner.busy_changed.connect(self._show_busy)
        dock.panorama.pointed.connect(self._mark)
        for signal in (dock.day.dateChanged, dock.eye.valueChanged, dock.pickers.zone.currentIndexChanged):
            signal.connect(self._look)
        for signal in (dock.pickers.changed, dock.distance.valueChanged):
            signal.connect(self._reopen)
        dock.pickers.dem_lost.connect(self._lose_dem)
        dock.cancel.clicked.connect(self._cancel)
        dock.report.clicked.connect(self._save_report)
        dock.exports.clicked.connect(self._save_exports)
        dock.closed.connect(self._put_away)

    def _move_to(self, point: QgsPointXY) -> None:
        self._place = point, self._canvas.mapSettings().destinationCrs()
        self.marks.show_site(self._place)
        self._look()

    def _look(self) -> None:
        self._again.stop()
        if self._place is None:
            return
        try:
            session = self._session = self._session or self._open()
            point = moved(self._place, self._dem_crs)
        except RidgelineError as error:
            self.looking.drop()
            self._fail(str(error))
            return
        site = Site(point.x(), point.y(), height=self.dock.eye.value())
        self.looking.ask(partial(session.look, site, self.dock.day.date().toPyDate(), self.dock.pickers.time_zone()))

    def _open(self) -> Session:
        reader = self.dock.pickers.scene_reader()
        self._dem_crs = self.dock.pickers.dem_crs()
        search = replace(PROFILE_SEARCH, distance=1000 * self.dock.distance.value())
        return Session(reader, search, self.dock.pickers.labels())

    def _reopen(self) -> None:
        self.looking.drop()
        self._session = None
        self._again.start(SETTLING)

    def _show(self, view: SiteView | None, zone: str = "") -> None:
        self.dock.show_view(view, zone)
        self.marks.show_skyline(view.profile if view else None, self._dem_crs)

    def _fail(self, problem: str) -> None:
        self._show(None)
        self.dock.tell([problem], ERROR)

    def _hear(self, message: str) -> None:
        if message.startswith("Compiling"):
            self.dock.tell(["Ridgeline is preparing its fast code for this computer. This happens only once."], NEWS)

    def _show_busy(self) -> None:
        self.dock.set_busy(self.looking.is_busy() or self.saving.is_busy())

    def _hover(self, pixel: QPoint) -> None:
        self._mark(self.marks.ridge_at(pixel))

    def _mark(self, index: int | None) -> None:
        self.marks.mark(index)
        self.dock.panorama.mark(index)

    def _cancel(self) -> None:
        self.looking.cancel()
        self.saving.cancel()

    def _forget_point(self, reason: str = "") -> None:
        self._place = None
        self.marks.show_site(None)
        self._show(None)
        self.dock.tell([reason] if reason else [], WARNING)

    def _lose_dem(self) -> None:
        self._reopen()
        self._forget_point("The DEM was removed from the project. Choose one, and click the map." * bool(self._place))

    def _put_away(self) -> None:
        """A closed dock leaves nothing on the map, and holds no files."""
        self._canvas.unsetMapTool(self.pointer)
        self._reopen()
        self._forget_point()

    def _save_report(self) -> None:
        start = os.path.join(self._start_folder(), "horizon.html")
        if path := QFileDialog.getSaveFileName(self.dock, "Save the report", start, "HTML files (*.html)")[0]:
            self._folder = os.path.dirname(path)
            path = path if path.lower().endswith((".html", ".htm")) else f"{path}.html"
            self._save(
                report=path, report_date=self.dock.day.date().toPyDate(), time_zone=self.dock.pickers.time_zone()
            )

    def _save_exports(self) -> None:
        if path := QFileDialog.getExistingDirectory(self.dock, "Save the exports in a folder", self._start_folder()):
            self._folder = path
            self._save(export_folder=path)

    def _start_folder(self) -> str:
        return self._folder or QgsProject.instance().homePath() or os.path.expanduser("~")

    def _save(self, **options: Any) -> None:
        view = self.dock.panorama.view
        if view is None or self._session is None:
            self.dock.tell(["Nothing was saved, because the layers have changed. Click the map again."], ERROR)
            return
        profile = view.profile
        site = Site(profile.x, profile.y, words.place(profile), profile.eye_height)
        self.saving.ask(partial(self._session.save, site, options))

    def _saved(self, path: str) -> None:
        address = escape(bytes(QUrl.fromLocalFile(path).toEncoded()).decode())
        self.dock.tell(["Saved:"], NEWS, f' <a href="{address}">{escape(os.path.basename(path) or path)}</a>')
