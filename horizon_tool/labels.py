"""A layer of points to label, read in a task."""

from __future__ import annotations

from qgis.core import QgsVectorLayer, QgsVectorLayerFeatureSource

from ..algorithms.support.inputs.labels import label_at, name_field
from ..algorithms.support.inputs.values import is_empty, wkt
from ..core import CancelledError, Feedback, Site


class LabelLayer:
    """A snapshot, which has the unsaved edits and outlives the layer."""

    def __init__(self, layer: QgsVectorLayer) -> None:
        self._snapshot, self._crs = QgsVectorLayerFeatureSource(layer), wkt(layer.crs()) or ""
        self._field = name_field(layer.fields().names()) or layer.displayField()

    def read(self, feedback: Feedback) -> tuple[list[Site], str]:
        """Those that have a name, and their CRS."""
        labels = []
        for number, feature in enumerate(self._snapshot.getFeatures(), start=1):
            if feedback.cancelled():
                raise CancelledError
            if not is_empty(name := feature[self._field] if self._field else number):
                labels.append(label_at(feature.geometry(), name))
        return labels, self._crs
