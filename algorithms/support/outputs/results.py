"""Where results go, and how they come back to the project."""

from __future__ import annotations

import re
from collections.abc import Callable, Container, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsDataSourceUri,
    QgsProcessing,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
    QgsRasterLayer,
    QgsVectorFileWriter,
)

from ....core import Feedback, OutputError, Resources
from ....core.outputs import Style
from ....core.writers.transaction.claims import Claim
from ....core.writers.transaction.containers import Content
from ....core.writers.transaction.destination import Destination, split_layer
from ....core.writers.transaction.staging import SharedDestination, Staging
from ..inputs.layers import is_empty
from ..sources import plain_value
from .layer_names import layer_name
from .project_layers import ProjectLayers
from .saved_styles import stage_style, store_style
from .styles import style_on_load
from .tables import Columns, Schema, Table, Tables

PROVIDER_PREFIX = re.compile(r"\w{2,}:")  # memory:, postgres:, but no drive letter


class Outputs:
    """A run's rasters, tables and other files. They form one set, which appears when `published` ends."""

    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        styles: Mapping[str, Style],
        title: str = "",
    ) -> None:
        """`title` is added to the names of the layers that are loaded."""
        self._algorithm, self._context, self._title = algorithm, context, title
        self._styles, self._log = styles, Feedback()
        self.results: dict[str, Any] = {}
        # A dialog leaves skipped outputs out, so the first is added only where there is no other.
        keys = [definition.name() for definition in algorithm.destinationParameterDefinitions()]
        self._parameters = dict(parameters)
        if all(is_empty(parameters.get(key)) for key in keys) and keys[0] not in parameters:
            self._parameters[keys[0]] = QgsProcessing.TEMPORARY_OUTPUT
        self._shown = ProjectLayers(context.project())
        self._staging = Staging(release=self._shown.release)
        self._layers: dict[str, Destination] = {}

    @contextmanager
    def published(self, inputs: Iterable[str], log: Feedback) -> Iterator[None]:
        self._log = log
        self._staging.claims.spare(inputs)
        try:
            with self._staging:
                yield
                self._save_styles(stage_style, log)
            self._save_styles(store_style, log)
        finally:
            self._shown.refresh(self._staging.publication)
        for key, destination in self._layers.items():
            claim = self._staging.claims.of(destination)
            if claim and not claim.is_alone:
                log.info(f"{destination.label} is the layer {claim.published_layer} of {claim.final}.")
            self._hand_over(key, claim.source if claim else destination.path)

    def wanted(self, key: str) -> bool:
        return not is_empty(self._parameters.get(key)) and bool(self._text(key))

    def is_only_shown(self, key: str) -> bool:
        """Whether an output is a temporary layer for the project, and no file or model waits for it."""
        is_temporary = self.wanted(key) and self._text(key) == QgsProcessing.TEMPORARY_OUTPUT
        return is_temporary and self._definition(key).destinationProject is not None

    def rasters(self, without: Container[str] = ()) -> dict[str, Destination]:
        """Core's arguments for the wanted rasters, which are their keys in lower case."""
        offered = self._algorithm.destinationParameterDefinitions()
        keys = (one.name() for one in offered if one.type() == "rasterDestination" and one.name() not in without)
        return {key.lower(): self._raster(key) for key in keys if self.wanted(key)}

    def file(self, key: str) -> Destination | None:
        """For a report, another file or a folder."""
        if not self.wanted(key):
            return None
        path = self.results[key] = self._algorithm.parameterAsFileOutput(self._parameters, key, self._context)
        return self._destination(key, path)

    def csv(self, key: str, is_large: bool) -> Destination | None:
        """The path of a table that goes to a CSV file, for core to write itself. None if it goes anywhere else.

        A temporary table that `is_large` goes to such a file too, and not into memory.
        """
        path = self._table_file(key) if self.wanted(key) else None
        if is_large and self.wanted(key) and self._text(key) == QgsProcessing.TEMPORARY_OUTPUT:
            path = QgsProcessingUtils.generateTempFilename(f"{key}.csv")
        if not (path and path.lower().endswith(".csv")):
            return None
        self._layers[key] = self._destination(key, path)
        return self._layers[key]

    @contextmanager
    def tables(
        self,
        layouts: Mapping[str, Schema | Columns],
        crs: QgsCoordinateReferenceSystem | None = None,
        inputs: Iterable[str] = (),
        resources: Resources = Resources(),
    ) -> Iterator[Tables]:
        """The wanted ones of these tables. Bare columns stand for points in `crs`, or without it for no geometry.

        `inputs` are files that must not be replaced, beside those that the parameters name. Count the rows with
        `Tables.expect` or `Tables.capacity` before any is added.
        """
        self._staging.claims.spare(inputs)
        with ExitStack() as closing:
            tables = Tables(resources.memory_bytes, self._log)
            for key in filter(self.wanted, layouts):
                layout = layouts[key]
                if not isinstance(layout, Schema):
                    layout = Schema(layout) if crs is None else Schema.points(layout, crs)
                path = self._table_file(key)
                tables[key] = (
                    self._staged_table(key, path, layout, closing) if path else self._table(key, layout, closing)
                )
                if self._text(key) == QgsProcessing.TEMPORARY_OUTPUT:
                    tables.spills[key] = partial(self._temporary_table, key, layout, closing)
                else:
                    tables[key].ready()
            yield tables
            for table in tables.values():
                table.ready()

    def _definition(self, key: str) -> QgsProcessingOutputLayerDefinition:
        value = self._parameters[key]
        if isinstance(value, QgsProcessingOutputLayerDefinition):
            return value
        return QgsProcessingOutputLayerDefinition(str(plain_value(value, self._context) or ""))

    def _text(self, key: str) -> str:
        return str(plain_value(self._definition(key).sink, self._context) or "")

    def _destination(self, key: str, path: str) -> Destination:
        label = self._algorithm.parameterDefinition(key).description()
        return SharedDestination(path, label, staging=self._staging)

    def _save_styles(self, save: Callable[[Claim, Style, Feedback], None], log: Feedback) -> None:
        for key, destination in self._layers.items():
            claim, style = self._staging.claims.of(destination), self._styles[key]
            if claim and style and self._text(key) != QgsProcessing.TEMPORARY_OUTPUT:
                try:
                    save(claim, style, log)
                except Exception as error:  # whatever it is, it must not cost the result
                    log.warn(f"The style of {claim.final.name} cannot be saved ({error}).")

    def _hand_over(self, key: str, source: str) -> None:
        """Only now is it known which layer of its file is to be loaded."""
        given = self._definition(key)
        if source.startswith(("GPKG:", "NETCDF:")):  # Processing finds such a name only among layers that are open
            self._context.temporaryLayerStore().addMapLayer(QgsRasterLayer(source, source.rpartition(":")[2]))
        final = QgsProcessingOutputLayerDefinition(source, given.destinationProject)
        final.destinationName = given.destinationName
        self.results[key] = self._algorithm.parameterAsOutputLayer({key: final}, key, self._context)
        self._dress(key)

    def _dress(self, key: str) -> None:
        """Style and name a layer that is to be loaded. A name that the user or a model gave it stays."""
        layer, label = self.results[key], self._algorithm.parameterDefinition(key).description()
        style_on_load(self._context, layer, self._styles[key], label)
        if self._context.willLoadLayerOnCompletion(layer) and not self._definition(key).destinationName:
            is_saved = key in self._layers and self._text(key) != QgsProcessing.TEMPORARY_OUTPUT
            details = self._context.layerToLoadOnCompletionDetails(layer)
            details.name = layer_name(label, self._title, self._layers[key].path if is_saved else "")
            details.forceName = True

    def _raster(self, key: str) -> Destination:
        path = self._algorithm.parameterAsOutputLayer({key: self._text(key)}, key, self._context)
        destination = self._layers[key] = self._destination(key, path)
        definition = self._definition(key)
        destination.driver = definition.format() if hasattr(definition, "format") else ""  # from QGIS 4
        shared = self._algorithm.parameterAsString(self._parameters, "CREATION_OPTIONS", self._context)
        own = [f"{name}={value}" for name, value in definition.createOptions.items() if name.isupper()]
        destination.options = (*shared.replace("|", " ").split(), *own)
        return destination

    def _table_file(self, key: str) -> str | None:
        """None for a table in memory or on a server, and for rows that are appended to a layer."""
        text, definition = self._text(key), self._definition(key)
        if text == QgsProcessing.TEMPORARY_OUTPUT or definition.useRemapping():
            return None
        if text.startswith("ogr:"):
            uri = QgsDataSourceUri(text[4:])
            file, layer = (uri.database(), uri.table()) if uri.database() else split_layer(text[4:])
        elif PROVIDER_PREFIX.match(text):
            return None
        else:
            file, layer = split_layer(text)
        if not Path(file).suffix or not QgsVectorFileWriter.driverForExtension(Path(file).suffix[1:]):
            file += ".gpkg"  # as QGIS does
        return f"{file}|layername={layer}" if layer else file

    def _table(self, key: str, layout: Schema, closing: ExitStack) -> Table:
        text = self._text(key)
        table = Table(layout, self._log, in_memory=text == QgsProcessing.TEMPORARY_OUTPUT or text.startswith("memory:"))
        closing.callback(table.close)
        table.open = partial(self._open, key, layout, table)
        return table

    def _open(self, key: str, layout: Schema, table: Table) -> None:
        table.sink, self.results[key] = self._algorithm.parameterAsSink(
            self._parameters, key, self._context, table.fields, layout.shape, layout.crs
        )
        if table.sink is None:
            raise OutputError(f"{key} cannot be created. Choose another destination.", key)
        self._dress(key)

    def _temporary_table(self, key: str, layout: Schema, closing: ExitStack) -> Table:
        return self._staged_table(key, QgsProcessingUtils.generateTempFilename(f"{key}.gpkg"), layout, closing)

    def _staged_table(self, key: str, path: str, layout: Schema, closing: ExitStack) -> Table:
        destination = self._layers[key] = self._destination(key, path)
        staged = self._staging.file(destination, Content(columns=tuple(layout.columns)))
        table, target = Table(layout, self._log, split_layer(path)[0]), str(staged)
        closing.callback(table.close)
        if layer := split_layer(path)[1]:
            uri = QgsDataSourceUri()
            uri.setDatabase(target)
            uri.setDataSource("", layer, "geom")
            target = f"ogr:{uri.uri()}"
        table.sink, _ = QgsProcessingUtils.createFeatureSink(
            target, self._context, table.fields, layout.shape, layout.crs, self._definition(key).createOptions
        )
        is_renamed = not staged.exists() and any(f.name.startswith(f"{staged.name}.") for f in staged.parent.iterdir())
        if table.sink is None or is_renamed:  # QGIS adds an ending of its own to .dbf or .mif
            raise OutputError(f"{path} cannot be created. Choose another name or format.")
        self._staging.check_sidecars(
            destination, [file for file in staged.parent.iterdir() if file.stem == staged.stem]
        )
        return table
