"""The base of every algorithm. Core's errors and messages become Processing's here, and only here."""

from __future__ import annotations

import sys
from collections.abc import Callable
from html import escape
from pathlib import Path
from types import FrameType
from typing import Any, ClassVar

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingParameterDefinition,
)
from qgis.PyQt.QtCore import QThread, QTimer
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QApplication

from ... import core
from ...core import Feedback, RidgelineError
from ...core.outputs import Style
from .help_pages import help_url
from .inputs.layers import Inputs
from .outputs.destinations import with_creation_options
from .outputs.layer_names import run_title
from .outputs.results import Outputs
from .sources import input_sources
from .wording import dialog_log, wording_for

ICONS = Path(__file__).parents[2] / "icons"
SKY, SUN, VISIBILITY = "How much sky is open", "How much sun and shade", "What can be seen"
WIND, MODELS, TERRAIN = "What a wind farm does", "What weather and climate models take", "Where to get terrain"
CONVENTIONS = "Angles are in degrees and lengths in metres. Azimuth runs clockwise from true north."
OUT_OF_MEMORY = "The machine ran out of memory. Lower MEMORY to what is free."
MADE_A_REPORT = "ridgeline_report"  # a property of a dialog's feedback

Run = Callable[[Outputs, Feedback], object]


def writing(function: str, source: Any, **options: Any) -> Run:
    """The run of a function of core that only writes rasters. It is named, since looking it up loads Numba."""
    return lambda outputs, log: getattr(core, function)(source, **outputs.rasters(), **options, feedback=log)


def _let_batch_end(caller: FrameType | None) -> None:
    """QGIS never frees a traceback. In 3.22 that keeps the batch dialog's task alive, and QGIS from quitting."""
    if caller and caller.f_code.co_name == "runAlgorithm":
        try:
            caller.clear()
        except RuntimeError:  # the batch still runs
            QTimer.singleShot(100, lambda: _let_batch_end(caller))


class Log(Feedback):
    def __init__(self, feedback: QgsProcessingFeedback, worded: Callable[[str], str] = str) -> None:
        self._feedback, self._worded = feedback, worded

    def info(self, message: str) -> None:
        self._feedback.pushInfo(self._worded(message))

    def warn(self, message: str) -> None:
        self._feedback.pushWarning(self._worded(message))

    def progress(self, fraction: float) -> None:
        self._feedback.setProgress(100 * fraction)

    def cancelled(self) -> bool:
        # Older QGIS runs models in the main thread, behind a modal dialog whose Cancel button needs events.
        if QThread.currentThread() == QApplication.instance().thread() and QApplication.activeModalWidget():
            QApplication.processEvents()
        return bool(self._feedback.isCanceled())


class Algorithm(QgsProcessingAlgorithm):
    """Processing runs it in a background task. `plan` reads the layers before that, in the main thread."""

    NAME: ClassVar[str]
    TITLE: ClassVar[str]
    GROUP: ClassVar[str]
    TAGS: ClassVar[str]
    HELP: ClassVar[str]  # paragraphs of plain text
    ADVANCED: ClassVar[tuple[str, ...]] = ()  # shared parameters that few need here, so that the dialog stays short
    _dialog_log: Any = None
    _made_a_report = False
    _styles: dict[str, Style]

    def definitions(self) -> list[Any]:
        """Parameters, and outputs that are numbers or text."""
        raise NotImplementedError

    def plan(self, inputs: Inputs) -> Run:
        raise NotImplementedError

    def initAlgorithm(self, configuration: Any = None) -> None:
        self._styles = {}
        for definition in with_creation_options(self.definitions()):
            self._styles[definition.name()] = getattr(definition, "style", {})
            if not isinstance(definition, QgsProcessingParameterDefinition):
                self.addOutput(definition)
                continue
            if definition.defaultValue() is not None:  # or a model saved without it would be invalid
                definition.setFlags(definition.flags() | QgsProcessingParameterDefinition.Flag.FlagOptional)
            if definition.name() in self.ADVANCED:
                definition.setFlags(definition.flags() | QgsProcessingParameterDefinition.Flag.FlagAdvanced)
            self.addParameter(definition)

    def checkParameterValues(self, parameters: dict[str, Any], context: QgsProcessingContext) -> tuple[bool, str]:
        inputs, self._dialog_log = Inputs(self, parameters, context), dialog_log(context)
        try:
            inputs.check_raster_paths()
        except RidgelineError as error:
            return False, wording_for(self, parameters, context, ())(str(error))
        return super().checkParameterValues(inputs.for_qgis(), context)

    def prepareAlgorithm(self, parameters: dict[str, Any], context: QgsProcessingContext, feedback: Any) -> bool:
        self._run: Run | RidgelineError
        inputs = Inputs(self, parameters, context)
        self._sources = list(input_sources(self, parameters, context))
        self._worded, self._title = wording_for(self, parameters, context, self._sources), ""
        try:
            self._run, self._title = self.plan(inputs), run_title(inputs)
            inputs.warnings += inputs.idle()
        except RidgelineError as error:
            self._run = error  # raised from here, processing.run() would drop its message
        for note in inputs.notes if feedback else ():
            feedback.pushInfo(self._worded(note))
        for warning in dict.fromkeys(inputs.warnings) if feedback else ():
            feedback.pushWarning(self._worded(warning))
        return True

    def processAlgorithm(
        self, parameters: dict[str, Any], context: QgsProcessingContext, feedback: Any
    ) -> dict[str, Any]:
        outputs = Outputs(self, parameters, context, self._styles, self._title)
        log = Log(feedback or QgsProcessingFeedback(), self._worded)
        try:
            if isinstance(self._run, RidgelineError):
                raise self._run
            with outputs.published(self._sources, log):
                self._run(outputs, log)
        except (RidgelineError, MemoryError) as error:
            _let_batch_end(sys._getframe().f_back)
            message = str(error) if isinstance(error, RidgelineError) else OUT_OF_MEMORY
            raise QgsProcessingException(self._worded(message)) from None
        self._made_a_report = "REPORT" in outputs.results
        return outputs.results

    def postProcessAlgorithm(self, context: QgsProcessingContext, feedback: Any) -> dict[str, Any]:
        if (log := dialog_log(context)) is not None:
            log.setProperty(MADE_A_REPORT, self._made_a_report)
        return {}  # which keeps the results

    def hasHtmlOutputs(self) -> bool:
        """After any run, a dialog announces a report if this holds. It asks its own instance, not the one that ran."""
        if self._dialog_log is None:
            return bool(super().hasHtmlOutputs())
        return bool(self._dialog_log.property(MADE_A_REPORT))

    def createInstance(self) -> Algorithm:
        return type(self)()

    def name(self) -> str:
        return self.NAME

    def displayName(self) -> str:
        return self.TITLE

    def group(self) -> str:
        return self.GROUP

    def groupId(self) -> str:
        return self.GROUP.lower().replace(" ", "")

    def tags(self) -> list[str]:
        return self.TAGS.split(", ")

    def paragraphs(self) -> list[str]:
        return [" ".join(paragraph.split()) for paragraph in self.HELP.strip().split("\n\n")]

    def shortDescription(self) -> str:
        return self.paragraphs()[0].partition(". ")[0].rstrip(".") + "."

    def shortHelpString(self) -> str:
        return "\n".join(escape(paragraph, quote=False) for paragraph in [*self.paragraphs(), CONVENTIONS])

    def helpUrl(self) -> str:
        return help_url(self)

    def svgIconPath(self) -> str:
        own = ICONS / f"{self.NAME}.svg"
        return str(own if own.is_file() else ICONS / "ridgeline.svg")

    def icon(self) -> QIcon:
        return QIcon(self.svgIconPath())
