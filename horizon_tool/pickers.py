"""The choice of layers and of the time zone, which the project remembers."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsMapLayerProxyModel,
    QgsProcessingContext,
    QgsProject,
    QgsRasterLayer,
)
from qgis.gui import QgsFieldComboBox, QgsMapLayerComboBox
from qgis.PyQt.QtCore import QTimer, pyqtSignal, pyqtSlot
from qgis.PyQt.QtWidgets import QComboBox, QFormLayout, QLineEdit, QWidget

from ..algorithms.horizonprofile import HorizonProfile
from ..algorithms.support.inputs.layers import Inputs
from ..algorithms.support.inputs.parameters import HEIGHT_UNITS
from ..algorithms.support.inputs.scene import read_scene
from ..algorithms.support.inputs.sun import offered_zones
from ..core import Feedback, InputError, Scene
from .footprints import FootprintInputs
from .guesses import guess, height_field
from .labels import LabelLayer
from .words import LABELS

SCOPE, NO_LAYER = "Ridgeline", "none"
RASTERS, POLYGONS = QgsMapLayerProxyModel.Filter.RasterLayer, QgsMapLayerProxyModel.Filter.PolygonLayer
FIELD = "BUILDING_HEIGHT_FIELD"
POINTS = QgsMapLayerProxyModel.Filter.PointLayer
KINDS = {"INPUT": RASTERS, "LABELS": POINTS, "SURROUNDINGS": RASTERS, "CANOPY": RASTERS, "BUILDINGS": POLYGONS}
TIPS = {
    "INPUT": "The elevation layer that you click on.",
    "SURROUNDINGS": "A wider, coarser DEM, for the mountains beyond the edge of a small one.",
    "CANOPY": "A raster of the heights of trees above the ground.",
    "BUILDINGS": "Footprints, which get upright walls and a flat roof, or 3D polygons.",
    "LABELS": "Points such as peaks. Those in sight are named, by a field such as name or else by the display name.",
    "SEA_LEVEL": "Lower terrain is water at this height, in metres. Enter 0 if a DEM holds a sea floor.",
    "LEAF_DENSITY": "Makes light fall with its path in crowns, in m² of leaf per m³. Enter 0.5 for a dense wood, 0.7 "
    "for street trees in leaf, and 0.2 for bare trees.",
}


def compact(box: Any) -> Any:
    """Keep a long entry from widening the dock."""
    box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    box.setMinimumContentsLength(8)
    return box


class LayerPickers(QWidget):
    changed = pyqtSignal()  # the choice, or what a chosen layer holds
    dem_lost = pyqtSignal()

    def __init__(self, project: QgsProject, form: QFormLayout, parent: QWidget) -> None:
        super().__init__(parent)
        self.hide()
        self._project = project
        self._chosen: dict[str, Any] = dict.fromkeys(KINDS)
        self.boxes = {key: self._add_box(key, form) for key in KINDS}
        self.unit = compact(QComboBox())
        self.unit.addItems(HEIGHT_UNITS)
        self.unit.setToolTip("Set it where the DEM gives no unit, or a wrong one, and its heights are not metres.")
        self.unit.activated.connect(lambda index: self._remember("Z_UNIT", str(index)))
        form.insertRow(form.getWidgetPosition(self.boxes["INPUT"])[0] + 1, LABELS["Z_UNIT"], self.unit)
        self.field = compact(QgsFieldComboBox())
        self.field.setToolTip("The buildings' heights above the ground, in metres or as text such as 40 ft.")
        self.field.activated.connect(lambda index: self._remember(FIELD, self.field.currentField()))
        form.addRow(LABELS[FIELD], self.field)
        self.sea_level, self.leaf_density = self._number_box("SEA_LEVEL"), self._number_box("LEAF_DENSITY")
        form.addRow(LABELS["SEA_LEVEL"], self.sea_level)
        form.insertRow(form.getWidgetPosition(self.boxes["CANOPY"])[0] + 1, LABELS["LEAF_DENSITY"], self.leaf_density)
        self.zone = compact(QComboBox())
        self.zone.addItems(offered_zones())
        self.zone.setToolTip("With local, it is that of the point. For another, type the name of its city.")
        self.zone.activated.connect(lambda index: self._write("TIME_ZONE", self.time_zone()))
        self._settling = QTimer(self)  # a new layer is in the layer tree only a moment later
        self._settling.setSingleShot(True)
        self._settling.timeout.connect(self._settle)
        for signal in (project.layersAdded, project.readProject, project.cleared):
            signal.connect(self._settle_soon)
        project.layersWillBeRemoved.connect(self._forget)
        self._settle()

    def dem(self) -> QgsRasterLayer | None:
        return self._chosen["INPUT"]

    def dem_crs(self) -> QgsCoordinateReferenceSystem:
        return self._chosen["INPUT"].crs()

    def labels(self) -> LabelLayer | None:
        return None if self._chosen["LABELS"] is None else LabelLayer(self._chosen["LABELS"])

    def time_zone(self) -> str:
        return str(self.zone.currentText())

    def scene_reader(self) -> Callable[[Feedback], Scene]:
        """Read what is quick to read now. The rest is left to the function, which may run in any thread."""
        if self.dem() is None:
            raise InputError("Choose a DEM below, or add one to the project. Download terrain makes one.")
        layers = {key: layer for key, layer in self._chosen.items() if layer is not None}
        for key, layer in layers.items():  # once used, a guess must not change
            if not layer.isValid():
                raise InputError(f"The file of “{layer.name()}” cannot be found. Repair the layer, or choose another.")
            self._write(key, layer.id())
        layers.pop("LABELS", None)
        context = QgsProcessingContext()
        context.setProject(self._project)
        algorithm, buildings = HorizonProfile().create(), layers.pop("BUILDINGS", None)
        numbers = {key: self._read(key) for key in ("SEA_LEVEL", "LEAF_DENSITY")}
        values = {**layers, "Z_UNIT": self.unit.currentIndex(), **numbers}
        scene = read_scene(Inputs(algorithm, values, context))
        if buildings is None:
            return lambda feedback: scene
        footprints = FootprintInputs(algorithm, buildings, self.field.currentField())
        return lambda feedback: replace(scene, buildings=footprints.read(feedback))

    def _add_box(self, key: str, form: QFormLayout) -> QgsMapLayerComboBox:
        box = compact(QgsMapLayerComboBox())
        box.setFilters(KINDS[key])
        box.setAllowEmptyLayer(True, "None")
        box.setToolTip(TIPS[key])
        box.activated.connect(partial(self._picked, key))
        form.addRow(LABELS[key], box)
        return box

    def _picked(self, key: str, index: int) -> None:
        layer = self.boxes[key].layer(index)
        if key == "INPUT" and layer is not self.dem():
            self._write("Z_UNIT", "0")
            self._write("SEA_LEVEL", "")
        self._remember(key, NO_LAYER if layer is None else layer.id())

    def _number_box(self, key: str) -> QLineEdit:
        box = QLineEdit()
        box.setPlaceholderText("None")
        box.setToolTip(TIPS[key])
        box.editingFinished.connect(partial(self._typed, key, box))
        return box

    def _typed(self, key: str, box: QLineEdit) -> None:
        if (text := box.text().strip()) != self._read(key):  # losing the focus is no change
            self._remember(key, text)

    def _remember(self, key: str, value: str) -> None:
        self._write(key, value)
        self._settle(force=True)

    def _write(self, key: str, value: str) -> None:
        if value != self._read(key):
            self._project.writeEntry(SCOPE, f"horizon_tool/{key}", value)

    def _read(self, key: str) -> str:
        return self._project.readEntry(SCOPE, f"horizon_tool/{key}")[0]

    @pyqtSlot()
    def _settle_soon(self) -> None:
        self._settling.start(0)

    def _settle(self, force: bool = False) -> None:
        before = dict(self._chosen)
        for key, box in self.boxes.items():
            stored = self._read(key)
            layer = self._project.mapLayer(stored)
            if layer is None and stored != NO_LAYER:
                layer = guess(key, self._project, None if key == "INPUT" else self.dem())
            self._choose(key, layer)
            box.setLayer(layer)
            box.setCurrentIndex(max(box.currentIndex(), 0))  # “None” rather than a blank
        self._settle_field(self._chosen["BUILDINGS"])
        unit = self._read("Z_UNIT")
        self.unit.setCurrentIndex(int(unit) if unit in map(str, range(len(HEIGHT_UNITS))) else 0)
        self.zone.setCurrentIndex(max(self.zone.findText(self._read("TIME_ZONE")), 0))
        self.sea_level.setText(self._read("SEA_LEVEL"))
        self.leaf_density.setText(self._read("LEAF_DENSITY"))
        self.leaf_density.setEnabled(self._chosen["CANOPY"] is not None)
        if force or before != self._chosen:
            self.changed.emit()

    def _settle_field(self, layer: Any) -> None:
        self.field.setLayer(layer)
        self.field.setEnabled(layer is not None)
        if layer is not None:
            stored = self._read(FIELD)
            self.field.setField(stored if stored in layer.fields().names() else height_field(layer))

    def _choose(self, key: str, layer: Any) -> None:
        if layer is not self._chosen[key]:
            for signal in _changes_of(self._chosen[key]):
                signal.disconnect(self.changed)
            self._chosen[key] = layer
            for signal in _changes_of(layer):
                signal.connect(self.changed)

    @pyqtSlot("QStringList")
    def _forget(self, ids: list[str]) -> None:
        lost = [key for key, layer in self._chosen.items() if layer is not None and layer.id() in ids]
        for key in lost:
            self._choose(key, None)
        if "INPUT" in lost:
            self.dem_lost.emit()
        elif lost:
            self.changed.emit()
        self._settle_soon()


def _changes_of(layer: Any) -> list[Any]:
    if layer is None:
        return []
    # A raster's nodata has no signal of its own, and a vector layer is repainted at every selection.
    own = layer.repaintRequested if isinstance(layer, QgsRasterLayer) else layer.layerModified
    return [own, layer.dataChanged, layer.crsChanged]
