"""The Processing providers: that of the algorithms, and that of the ready-made models."""

from __future__ import annotations

import importlib
import pkgutil
from collections.abc import Iterator
from pathlib import Path

from qgis.core import (
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProcessingProvider,
)
from qgis.PyQt.QtCore import QPointF
from qgis.PyQt.QtGui import QIcon

from .. import __version__
from .support.base import ICONS, Algorithm


def algorithm_classes() -> Iterator[type[Algorithm]]:
    """Each file in this folder holds one algorithm, and is named for it."""
    for file in pkgutil.iter_modules([str(Path(__file__).parent)]):
        members = vars(importlib.import_module(f".{file.name}", __package__)).values()
        yield from (member for member in members if isinstance(member, type) and vars(member).get("NAME") == file.name)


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
        for algorithm in algorithm_classes():
            self.addAlgorithm(algorithm())


RESOURCES = ICONS.with_name("resources") / "models"


class ModelProvider(QgsProcessingProvider):
    """Register it after Ridgeline's own provider, whose algorithms a model looks up as it loads."""

    def id(self) -> str:
        return "ridgelinemodels"

    def name(self) -> str:
        return "Ridgeline models"

    def icon(self) -> QIcon:
        return QIcon(self.svgIconPath())

    def svgIconPath(self) -> str:
        return str(ICONS / "ridgeline.svg")

    def loadAlgorithms(self) -> None:
        for file in sorted(RESOURCES.glob("*.model3")):
            model = QgsProcessingModelAlgorithm()
            if model.fromFile(str(file)):
                model.setGroup("Ready-made models")
                if (style := file.with_suffix(".qml")).is_file():
                    _add_style(model, style)
                self.addAlgorithm(model)


def _add_style(model: QgsProcessingModelAlgorithm, style: Path) -> None:
    """As a last step. The model's own file cannot hold it, since QGIS takes a style only by its path."""
    step, source = QgsProcessingModelChildAlgorithm("native:setlayerstyle"), QgsProcessingModelChildParameterSource
    last = next(child for child in model.childAlgorithms().values() if child.modelOutputs())
    step.setChildId("style")
    step.setDescription("Colour the result")
    step.setPosition(last.position() + QPointF(0, 180))
    step.addParameterSources("INPUT", [source.fromChildOutput(last.childId(), "OUTPUT")])
    step.addParameterSources("STYLE", [source.fromStaticValue(str(style))])
    model.addChildAlgorithm(step)
