"""The panorama with the sun's paths, in Qt's own painting."""

from __future__ import annotations

import math
from datetime import datetime, tzinfo
from typing import TYPE_CHECKING, Any

import numpy as np
from qgis.PyQt.QtCore import QPointF, QRectF, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QFontMetricsF, QLinearGradient, QPainter, QPalette, QPen, QPixmap, QPolygonF
from qgis.PyQt.QtWidgets import QSizePolicy, QWidget

from ..core import Profile
from ..core.sites.labels import spread_out
from ..core.text import one_line
from . import words

if TYPE_CHECKING:
    from ..core.jobs.lookout import SiteView
    from ..core.sites.profile import SunDay

# The picture has its own sky, so these suit every theme. Only the axes take the theme's colour.
ZENITH, HAZE, INK, MARK = QColor("#bcd9f0"), QColor("#f7f6ee"), QColor("#1c2733"), QColor("#e8590c")
SUN, SOLSTICE, GRID = QColor("#d9480f"), QColor("#8a6d1d"), QColor(90, 110, 130, 50)
CROWN, LEADER_LINE = QColor("#5fa36c"), QColor(112, 128, 144, 200)
TERRAIN, BRICK = np.array([[(34, 48, 58), (140, 170, 200)], [(120, 70, 56), (240, 215, 200)]])  # near and far
LABEL_SHARE, SMALLEST_LABEL, LEADER = 0.4, 9, 10  # of the height at most; pixels
PATH_STEP = 4  # minutes
CENTRED = Qt.AlignmentFlag.AlignCenter


class Panorama(QWidget):
    """The equator's side is in the middle, so that the sun's paths are whole."""

    pointed = pyqtSignal(object)  # the index of an azimuth, or None

    def __init__(self) -> None:
        super().__init__()
        self.view: SiteView | None = None
        self._zone: tzinfo | None = None
        self._marked: int | None = None
        self._picture: QPixmap | None = None
        self._longest_name = 0.0  # pixels
        self._left, self._lowest, self._highest = 0.0, 0.0, 90.0
        self.setMouseTracking(True)
        self.setMinimumSize(200, 150)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.setAccessibleName("Panorama")

    def show_view(self, view: SiteView | None, zone: tzinfo | None) -> None:
        self.view, self._zone, self._marked, self._picture = view, zone, None, None
        widths = (self.fontMetrics().horizontalAdvance(label.name) for label in (view.labels if view else ()))
        self._longest_name = max(widths, default=0)
        if view:
            horizon = view.profile.horizon.elevations
            highest = max(
                [horizon.max(), view.crowns[:, 2].max(initial=0), *(path.elevations.max() for path in view.solstices)]
            )
            self._left = 180.0 if view.profile.lat < 0 else 0.0
            self._lowest = max(5 * math.floor(min(horizon.min(), 0) / 5) - 5, -90)
            self._highest = min(10 * math.ceil(max(highest, 0) / 10 + 0.6), 90)
        self.update()

    def mark(self, index: int | None) -> None:
        self._marked = index
        self.update()

    def position(self, azimuths: Any, elevations: Any) -> tuple[Any, Any]:
        """In the widget's pixels."""
        return self._x((azimuths - self._left) % 360), self._y(elevations)

    def name_boxes(self) -> list[tuple[str, QRectF, QPointF | None]]:
        """Each label's name, its upright box over the picture, and its point.

        If even small letters have no room, the highest points are named, and a last box counts the others.
        """
        frame, labels = self._frame(), sorted(self.view.labels if self.view else (), key=lambda one: -one.elevation)
        room = int(frame.width() / SMALLEST_LABEL)
        shown = labels if len(labels) <= room else labels[: room - 1]
        points = [(one.name, QPointF(*self.position(one.azimuth, one.elevation))) for one in shown]
        named: list[tuple[str, QPointF | None]] = [*sorted(points, key=lambda one: one[1].x())]
        named += [(f"and {len(labels) - len(shown):,} more", None)] * (len(shown) < len(labels))
        pitch = min(self.fontMetrics().height(), frame.width() / max(len(named), 1))
        wanted = np.array([frame.right() if point is None else point.x() for _, point in named])
        places = spread_out(wanted, pitch, frame.left(), frame.right()).tolist()
        boxes = (QRectF(place - pitch / 2, 0, pitch, frame.top() - LEADER) for place in places)
        return [(name, box, point) for (name, point), box in zip(named, boxes)]

    def mouseMoveEvent(self, event: Any) -> None:
        frame, point = self._frame(), QPointF(event.pos())
        if self.view and frame.contains(point):
            count = len(self.view.profile.azimuths)
            turn = self._left / 360 + (point.x() - frame.left()) / frame.width()
            self.pointed.emit(round(turn * count) % count)
        else:
            self.pointed.emit(None)

    def leaveEvent(self, event: Any) -> None:
        self.pointed.emit(None)

    def resizeEvent(self, event: Any) -> None:
        self._picture = None

    changeEvent = resizeEvent

    def paintEvent(self, event: Any) -> None:
        painter = QPainter(self)
        if self.view is None:
            painter.setPen(self.palette().color(QPalette.ColorRole.WindowText))
            painter.drawText(self.rect(), CENTRED, "Click the map to see the horizon.\nDrag to move the point.")
        else:
            self._picture = self._picture or self._painted(self.view)
            painter.drawPixmap(0, 0, self._picture)
            if self._marked is not None:
                self._paint_mark(painter, self.view, self._marked)
        painter.end()

    def _frame(self) -> QRectF:
        metrics = self.fontMetrics()
        names = min(self._longest_name + LEADER + 4, LABEL_SHARE * self.height()) if self._longest_name else 0
        return QRectF(self.rect()).adjusted(metrics.horizontalAdvance("-00°") + 4, 2 + names, -8, -metrics.height() - 3)

    def _x(self, turned: Any) -> Any:
        frame = self._frame()
        return frame.left() + turned / 360 * frame.width()

    def _y(self, elevations: Any) -> Any:
        frame = self._frame()
        return frame.top() + (self._highest - elevations) / (self._highest - self._lowest) * frame.height()

    def _painted(self, view: SiteView) -> QPixmap:
        ratio, frame = self.devicePixelRatioF(), self._frame()
        picture = QPixmap(self.size() * ratio)
        picture.setDevicePixelRatio(ratio)
        picture.fill(Qt.GlobalColor.transparent)
        painter = QPainter(picture)
        painter.setFont(self.font())
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        sky = QLinearGradient(frame.topLeft(), QPointF(frame.left(), self._y(0)))
        sky.setStops([(0.0, ZENITH), (1.0, HAZE)])
        painter.fillRect(frame, sky)
        self._paint_axes(painter)
        painter.setClipRect(frame)
        self._paint_crowns(painter, view)
        self._paint_terrain(painter, view)
        labels: list[QRectF] = []
        for path, name in zip(view.solstices, ("21 Jun", "21 Dec")):
            self._paint_path(painter, path, SOLSTICE, 1.0)
            self._name_path(painter, path, name, labels)
        if view.sun:
            self._paint_path(painter, view.sun, SUN, 2.2)
            self._paint_hours(painter, view.sun, labels)
        painter.setClipping(False)
        self._paint_names(painter)
        painter.end()
        return picture

    def _paint_names(self, painter: QPainter) -> None:
        frame, font = self._frame(), self.font()
        for name, box, point in self.name_boxes():
            if box.width() < self.fontMetrics().height():
                font.setPixelSize(int(0.9 * box.width()))
            if point is not None:
                end = QPointF(point.x(), min(max(point.y(), frame.top()), frame.bottom()))
                painter.setPen(QPen(LEADER_LINE, 1))
                painter.drawPolyline(
                    QPolygonF([QPointF(box.center().x(), box.bottom() + 2), QPointF(end.x(), frame.top()), end])
                )
            painter.save()
            painter.setFont(font)
            painter.setPen(self.palette().color(QPalette.ColorRole.WindowText))
            painter.translate(box.bottomLeft())
            painter.rotate(-90)
            text = QFontMetricsF(font).elidedText(one_line(name), Qt.TextElideMode.ElideRight, box.height())
            painter.drawText(QRectF(0, 0, box.height(), box.width()), Qt.AlignmentFlag.AlignVCenter, text)
            painter.restore()

    def _paint_axes(self, painter: QPainter) -> None:
        frame, line = self._frame(), self.fontMetrics().height()
        text = self.palette().color(QPalette.ColorRole.WindowText)
        room = frame.height() / (self._highest - self._lowest) / (1.4 * line)
        step = next((step for step in (5, 10, 20, 30) if step * room >= 1), 45)
        for elevation in range(math.ceil(self._lowest / step) * step, int(self._highest), step):
            y = self._y(elevation)
            painter.setPen(GRID)
            painter.drawLine(QPointF(frame.left(), y), QPointF(frame.right(), y))
            painter.setPen(text)
            painter.drawText(
                QRectF(0, y - line / 2, frame.left() - 4, line), Qt.AlignmentFlag.AlignRight, f"{elevation}°"
            )
        for turned in range(0, 361, 45 if frame.width() > 16 * line else 90):
            x = self._x(turned)
            painter.setPen(GRID)
            painter.drawLine(QPointF(x, frame.top()), QPointF(x, frame.bottom()))
            painter.setPen(text)
            name = words.COMPASS[int(turned + self._left) // 45 % 8]
            painter.drawText(QRectF(x - 2 * line, frame.bottom() + 2, 4 * line, line), CENTRED, name)

    def _paint_crowns(self, painter: QPainter, view: SiteView) -> None:
        width = self._frame().width() / len(view.profile.azimuths)
        x, y = self.position(view.crowns[:, 0], view.crowns[:, 1:3])
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)  # or seams would show between the strips
        for middle, (foot, top), shade in zip(x.tolist(), y.tolist(), view.crowns[:, 3].tolist()):
            painter.setOpacity(shade)
            painter.fillRect(QRectF(middle - width / 2, top, width, foot - top), CROWN)
        painter.setOpacity(1)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)

    def _paint_terrain(self, painter: QPainter, view: SiteView) -> None:
        """From far to near, each depth band darker than the last."""
        profile = view.profile
        count = len(profile.azimuths)
        order = (np.arange(count + 1) + round(self._left / 360 * count)) % count
        x = self._x(np.r_[0, np.linspace(0, 360, count + 1), 360])
        bands = np.nan_to_num(profile.bands.elevations, nan=-90.0)
        nearer = np.maximum.accumulate(bands)
        painter.setPen(Qt.PenStyle.NoPen)
        for band in reversed(range(len(bands))):
            if band == 0 or (bands[band] > nearer[band - 1]).any():
                for colours, elevations in _silhouettes(profile, bands, band):
                    painter.setBrush(_faded(colours, band / len(bands)))
                    heights = np.r_[-90, elevations[order], -90].clip(self._lowest - 1)
                    painter.drawPolygon(_polygon(x, self._y(heights)))
        painter.setPen(QPen(INK, 1))
        painter.drawPolyline(_polygon(x[1:-1], self._y(profile.horizon.elevations[order])))

    def _paint_path(self, painter: QPainter, path: SunDay, colour: QColor, width: float) -> None:
        """Solid where the sun is seen, and dotted where it is hidden."""
        x, y = self.position(path.azimuths, path.elevations)
        states = path.up.astype(int) + path.seen
        wraps = np.abs(np.diff(x)) > self._frame().width() / 2
        for run in np.split(np.arange(len(x)), np.flatnonzero(wraps | (np.diff(states) != 0)) + 1):
            if states[run[0]]:
                is_seen, kept = path.seen[run[0]], np.r_[run[::PATH_STEP], run[-1]]
                painter.setPen(QPen(colour, width) if is_seen else QPen(colour.lighter(150), 1, Qt.PenStyle.DotLine))
                painter.drawPolyline(_polygon(x[kept], y[kept]))

    def _name_path(self, painter: QPainter, path: SunDay, name: str, labels: list[QRectF]) -> None:
        noon, line = int(path.elevations.argmax()), self.fontMetrics().height()
        if path.up[noon]:
            x, y = self.position(path.azimuths[noon], path.elevations[noon])
            box = painter.boundingRect(QRectF(x - 3 * line, y + 5, 6 * line, line), CENTRED, name).adjusted(-2, 0, 2, 0)
            labels.append(box)
            painter.fillRect(box, HAZE)
            painter.setPen(SOLSTICE.darker(130))
            painter.drawText(box, CENTRED, name)

    def _paint_hours(self, painter: QPainter, path: SunDay, labels: list[QRectF]) -> None:
        """An hour is named only where no other label stands."""
        if self._zone is None:
            return
        line = self.fontMetrics().height()
        painter.setBrush(SUN)
        for minute in np.flatnonzero(path.seen & (path.times % 900 < 60)):
            clock = datetime.fromtimestamp(path.times[minute], self._zone)
            if clock.minute == 0:
                x, y = self.position(path.azimuths[minute], path.elevations[minute])
                painter.setPen(Qt.PenStyle.NoPen)
                painter.drawEllipse(QPointF(x, y), 3, 3)
                outwards = (x - self._x(180)) / self._frame().width() * 3 * line
                box = QRectF(x - 0.7 * line + outwards, max(y - line - 3, 0), 1.4 * line, line)
                if not any(map(box.intersects, labels)):
                    labels.append(box)
                    painter.setPen(INK)
                    painter.drawText(box, CENTRED, str(clock.hour))

    def _paint_mark(self, painter: QPainter, view: SiteView, index: int) -> None:
        profile, frame = view.profile, self._frame()
        x, y = self.position(profile.azimuths[index], profile.horizon.elevations[index])
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(QPen(MARK, 1))
        painter.drawLine(QPointF(x, frame.top()), QPointF(x, frame.bottom()))
        painter.setBrush(HAZE)
        painter.drawEllipse(QPointF(x, y), 4, 4)
        text = words.ridge(profile, index)
        box = painter.boundingRect(frame, CENTRED, text).adjusted(-4, -2, 4, 2)
        left = x + 6 if x + 6 + box.width() < frame.right() else x - 6 - box.width()
        box.moveTo(max(left, 0), frame.top() + 4)
        painter.drawRect(box)
        painter.setPen(INK)
        painter.drawText(box, CENTRED, text)


def _silhouettes(profile: Profile, bands: np.ndarray, band: int) -> list[tuple[np.ndarray, np.ndarray]]:
    """A depth band's terrain and its buildings, each with its colours."""
    if profile.buildings is None:
        return [(TERRAIN, bands[band])]
    built = profile.buildings[band]
    return [(TERRAIN, np.where(built, -90, bands[band])), (BRICK, np.where(built, bands[band], -90))]


def _faded(colours: np.ndarray, depth: float) -> QColor:
    near, far = colours
    return QColor(*(near + (far - near) * depth**1.5).astype(int).tolist())


def _polygon(x: np.ndarray, y: np.ndarray) -> QPolygonF:
    return QPolygonF(list(map(QPointF, x.tolist(), y.tolist())))
