"""Styles that QGIS finds whenever an output is added: a .qml file beside it, or an entry in its GeoPackage."""

from __future__ import annotations

import hashlib
from pathlib import Path

from qgis.core import QgsMapLayer, QgsRasterLayer, QgsReadWriteContext, QgsVectorLayer
from qgis.PyQt.QtXml import QDomDocument

from ....core import Feedback
from ....core.outputs import Style
from ....core.writers.transaction.claims import Claim
from ....core.writers.transaction.containers import layer_source
from ....core.writers.transaction.sidecars import Namesakes
from .styles import apply_style


def stage_style(claim: Claim, style: Style, log: Feedback) -> None:
    """A user's own style stays. QGIS would give the file's style to its namesakes and to all its layers."""
    staged, final = claim.staged.with_suffix(".qml"), claim.final.with_suffix(".qml")
    if claim.content is None or claim.joins or not claim.is_alone:
        return
    if final.exists() and not _is_untouched(final, claim.final.name):
        log.info(f"{final.name} is kept, and will style {claim.final.name}. Delete it to get Ridgeline's style.")
        return
    if not final.exists() and (Namesakes(claim.final).others or Namesakes(claim.staged).others):
        return
    before = set(staged.parent.iterdir())
    text = _style_text(claim.staged, claim.content.is_raster, style)
    for statistics in set(staged.parent.iterdir()) - before:
        statistics.unlink()
    if text:
        staged.write_bytes(text + _seal(text, claim.final.name))


def store_style(claim: Claim, style: Style, log: Feedback) -> None:
    """For a published table that has a GeoPackage to itself. A style that it has there already stays."""
    if claim.content is None or claim.content.is_raster or not claim.is_alone or claim.final.suffix.lower() != ".gpkg":
        return
    layer = QgsVectorLayer(layer_source(claim.final, claim.published_layer, is_raster=False), "", "ogr")
    if layer.isValid() and layer.isSpatial() and layer.listStylesInDatabase()[0] <= 0:
        apply_style(layer, style)
        layer.saveStyleToDatabase(claim.published_layer, "Saved by Ridgeline", True, "")


def _style_text(file: Path, is_raster: bool, style: Style) -> bytes:
    layer = QgsRasterLayer(str(file), "", "gdal") if is_raster else QgsVectorLayer(str(file), "", "ogr")
    if not (layer.isValid() and layer.isSpatial()):
        return b""
    apply_style(layer, style)
    document, kinds = QDomDocument(), QgsMapLayer.StyleCategory
    layer.exportNamedStyle(
        document, QgsReadWriteContext(), kinds.Symbology | kinds.Symbology3D | kinds.Labeling | kinds.Temporal
    )
    return bytes(document.toByteArray())


def _seal(text: bytes, name: str) -> bytes:
    digest = hashlib.sha256(name.encode(errors="replace") + text).hexdigest()[:16]
    return f"<!-- Ridgeline replaces this style with its file, unless it has been changed. {digest} -->\n".encode()


def _is_untouched(file: Path, name: str) -> bool:
    text, start, rest = file.read_bytes().rpartition(b"<!--")
    return start + rest == _seal(text, name)
