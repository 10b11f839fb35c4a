"""The dock's widgets."""

from __future__ import annotations

from collections.abc import Sequence
from html import escape
from typing import TYPE_CHECKING, Any

from qgis.core import QgsProject
from qgis.gui import QgsDockWidget, QgsScrollArea
from qgis.PyQt.QtCore import QDate, QEvent, Qt, QTimer
from qgis.PyQt.QtWidgets import (
    QAbstractSpinBox,
    QApplication,
    QBoxLayout,
    QComboBox,
    QDateEdit,
    QDoubleSpinBox,
    QFormLayout,
    QFrame,
    QHBoxLayout,
    QLabel,
    QProgressBar,
    QPushButton,
    QVBoxLayout,
    QWidget,
)

from ..core.clock import parse_time_zone
from ..core.quantities import MAX_DISTANCE
from ..core.settings import PROFILE_SEARCH
from . import words
from .panorama import Panorama
from .pickers import LayerPickers

if TYPE_CHECKING:
    from ..core.jobs.lookout import SiteView

WIDE = 42  # lines of text; from this width, the settings stand beside the panorama
BUSY_AFTER = 400  # milliseconds, so that quick answers do not flicker
ERROR, WARNING, NEWS = "#e03131", "#f59f00", "#2f9e44"


class HorizonDock(QgsDockWidget):
    def __init__(self, project: QgsProject, parent: QWidget | None) -> None:
        super().__init__("Horizon", parent)
        self.setObjectName("RidgelineHorizonDock")
        self.panorama, self.summary, self.message = Panorama(), _label(), _label()
        self.cancel, self.report, self.exports = map(QPushButton, ("Cancel", "Save report…", "Save exports…"))
        self.report.setToolTip("One HTML file with the panorama and the whole year's sun.")
        self.exports.setToolTip("Horizon files for PVGIS, PVsyst, Stellarium and other programs, in a folder.")
        self._results, self._side = QWidget(), QWidget()
        results = QVBoxLayout(self._results)
        results.addWidget(self.panorama, 1)
        results.addWidget(self.summary)
        side = QVBoxLayout(self._side)
        side.addLayout(self._settings(project))
        side.addStretch()
        for layout in (results, side):
            layout.setContentsMargins(4, 4, 4, 4)
        self._scroller = QgsScrollArea()
        self._scroller.setWidgetResizable(True)
        self._scroller.setFrameShape(QFrame.Shape.NoFrame)
        self._scroller.setWidget(self._side)
        self.setWidget(QWidget())
        self._layout = QBoxLayout(QBoxLayout.Direction.TopToBottom, self.widget())
        self._layout.setContentsMargins(0, 0, 0, 0)
        self._layout.addWidget(self._results, 1)
        self._layout.addWidget(self._scroller, 1)
        for control in self._side.findChildren((QComboBox, QAbstractSpinBox)):
            control.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
            control.installEventFilter(self)
        self.show_view(None)

    def show_view(self, view: SiteView | None, zone: str = "") -> None:
        """Without a zone, no time of day is shown."""
        self.panorama.show_view(view, parse_time_zone(zone) if zone else None)
        self.summary.setText(words.summary(view, zone) if view else "")
        for button in (self.report, self.exports):
            button.setEnabled(view is not None)
        self.tell(view.warnings if view else [], WARNING)

    def tell(self, messages: Sequence[str], colour: str, link: str = "") -> None:
        """The colour is only a bar, so that the text keeps the theme's."""
        self.message.setText("<br>".join(escape(words.plain(message)) for message in messages) + link)
        self.message.setStyleSheet(f"border:0;border-left:4px solid {colour};padding-left:4px")
        self.message.setVisible(bool(messages))
        if colour != WARNING:
            self._scroller.ensureVisible(0, 0)

    def set_busy(self, is_busy: bool) -> None:
        """The bar appears only if the wait goes on."""
        self._busy_timer.stop()
        self.busy.hide()
        if is_busy:
            self._busy_timer.start(BUSY_AFTER)

    def eventFilter(self, watched: Any, event: Any) -> bool:
        """The wheel scrolls the settings, and never changes the one that passes under it."""
        if event.type() != QEvent.Type.Wheel:
            return False
        QApplication.sendEvent(self._scroller.verticalScrollBar(), event)
        return True

    def resizeEvent(self, event: Any) -> None:
        line, directions = self.fontMetrics().height(), QBoxLayout.Direction
        is_wide = self.width() > WIDE * line
        self._layout.setDirection(directions.LeftToRight if is_wide else directions.TopToBottom)
        self._scroller.setMaximumWidth(21 * line if is_wide else WIDE * line)
        super().resizeEvent(event)

    def _busy_row(self) -> QWidget:
        self.busy, bar = QWidget(), QProgressBar()
        bar.setRange(0, 0)
        row = QHBoxLayout(self.busy)
        row.setContentsMargins(0, 0, 0, 0)
        row.addWidget(bar)
        row.addWidget(self.cancel)
        self.busy.hide()
        self._busy_timer = QTimer(self)
        self._busy_timer.setSingleShot(True)
        self._busy_timer.timeout.connect(self.busy.show)
        return self.busy

    def _settings(self, project: QgsProject) -> QFormLayout:
        self.day = QDateEdit(QDate.currentDate())
        self.day.setCalendarPopup(True)
        self.day.setDisplayFormat("d MMM yyyy")
        self.day.setDateRange(QDate(1971, 1, 1), QDate(2199, 12, 31))
        self.day.setKeyboardTracking(False)
        self.eye = _number(PROFILE_SEARCH.observer_height, 0, 10_000, " m", "Above the ground, or the roof.")
        self.distance = _number(
            PROFILE_SEARCH.distance / 1000, 0.1, MAX_DISTANCE / 1000, " km", "How far to look for terrain."
        )
        buttons, form = QHBoxLayout(), QFormLayout()
        buttons.addWidget(self.report)
        buttons.addWidget(self.exports)
        form.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        form.addRow("Date", self.day)
        form.addRow("Eye height", self.eye)
        form.addRow(buttons)
        form.addRow(self._busy_row())
        form.addRow(self.message)
        self.pickers = LayerPickers(project, form, self)
        form.addRow(words.LABELS["DISTANCE"], self.distance)
        form.insertRow(1, words.LABELS["TIME_ZONE"], self.pickers.zone)
        self.setTabOrder(self.day, self.pickers.zone)
        return form


def _label() -> QLabel:
    label = QLabel()
    label.setWordWrap(True)
    label.setTextFormat(Qt.TextFormat.RichText)
    label.setTextInteractionFlags(Qt.TextInteractionFlag.TextBrowserInteraction)
    label.setOpenExternalLinks(True)
    label.setMinimumWidth(100)  # or a long file name would widen the dock
    return label


def _number(value: float, lowest: float, highest: float, unit: str, tip: str) -> QDoubleSpinBox:
    box = QDoubleSpinBox()
    box.setDecimals(1)
    box.setRange(lowest, highest)
    box.setValue(value)
    box.setSuffix(unit)
    box.setToolTip(tip)
    box.setKeyboardTracking(False)
    return box
