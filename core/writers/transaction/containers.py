"""Files that hold several layers. An output joins them, and replaces only an earlier result of its own kind."""

from __future__ import annotations

import itertools
import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...errors import OutputError
from ...raster.bindings import gdal
from ...raster.gdal_calls import gdal_errors, gdal_quiet, without_aux_files
from ..cf import BOUNDS, VARIABLE_TAG
from .moves import Moves
from .sidecars import open_quietly

TAKES_TABLES = {".gpkg": "GPKG", ".sqlite": "SQLite", ".db": "SQLite", ".gdb": "OpenFileGDB"}
TAKES_RASTERS = (".gpkg",)
SQLITE_MARK = b"SQLite format 3"
SQLITE_LOCKED = "is locked"
KML_HEAD = 1 << 16  # characters, which hold the schema
STYLE_TABLE = "layer_styles"  # QGIS keeps it, and shows it as no layer
PRODUCT_TAG = "RIDGELINE_PRODUCT"
NAMED_VARIABLES = ("netCDF", "HDF4Image", "HDF5Image")
ONE_LAYER_A_FILE = ("ESRI Shapefile", "CSV", "GeoJSON", "GeoJSONSeq", "FlatGeobuf", "MapInfo File", "Parquet")


class LockedError(OutputError):
    """Another program holds the file, perhaps only for a moment."""


@dataclass(frozen=True)
class Content:
    """What tells an earlier result of the same output from anyone else's layer."""

    product: str = ""  # a raster's
    columns: tuple[str, ...] = ()  # a table's
    variables: tuple[str, ...] = ()  # of a NetCDF file that has several
    variable: str = ""  # a raster's own among them, if they are those of several outputs

    @property
    def is_raster(self) -> bool:
        return not self.columns

    def can_join(self, file: Path) -> bool:
        return file.suffix.lower() in (TAKES_RASTERS if self.is_raster else TAKES_TABLES)


def is_database(file: Path) -> bool:
    """Even one that cannot be opened just now, which must not be taken for rubbish."""
    if file.is_dir():
        return any(file.iterdir())
    if not file.is_file():
        return False
    # Only if GDAL fails: closing a file drops the locks that SQLite holds on it in this process.
    if (dataset := open_quietly(file)) is not None:
        return dataset.GetDriver().ShortName in (*TAKES_TABLES.values(), "Rasterlite", "MBTiles")
    with file.open("rb") as opened:
        return opened.read(len(SQLITE_MARK)) == SQLITE_MARK


def layer_source(file: Path, layer: str, is_raster: bool) -> str:
    """The name under which QGIS opens the layer."""
    return f"GPKG:{file}:{layer}" if is_raster else f"{file}|layername={layer}"


class Container:
    """It is changed in place, through GDAL, so that programs which have it open stay in step."""

    def __init__(self, file: Path) -> None:
        self.file = file

    def layers(self) -> dict[str, Content]:
        # An .aux.xml file speaks for all layers at once, so it could pass a user's raster off as an earlier result.
        with self._opened() as dataset, without_aux_files():
            layers = {
                layer.GetName(): Content(columns=_columns(layer) or ("",))
                for layer in map(dataset.GetLayer, range(dataset.GetLayerCount()))
                if layer.GetName() != STYLE_TABLE
            }
            for name in _raster_names(dataset):
                raster = open_quietly(self._raster(name), gdal.OF_RASTER)
                layers[name] = Content((raster and raster.GetMetadataItem(PRODUCT_TAG)) or "")
        return layers

    def name_for(self, content: Content, label: str, chosen: str, spared: Collection[str]) -> str:
        """That of the earlier result, or else a free one. Layers in `spared` are not replaced."""
        layers = {name.casefold(): (name, held) for name, held in self.layers().items()}
        spared = {name.casefold() for name in spared}

        def earlier(name: str) -> str:
            known, held = layers.get(name.casefold(), ("", None))
            return known if held == content and name.casefold() not in spared else ""

        if chosen and chosen.casefold() in layers and not earlier(chosen):
            raise OutputError(
                f"{self.file} has a layer {chosen}, which is an input or no earlier result of this output, and "
                "would be lost. Choose another layer name."
            )
        stem = self.file.stem
        if found := earlier(chosen) or chosen or earlier(stem) or earlier(_table_name(stem)):
            return found
        base = _table_name(f"{stem}_{label}")
        names = itertools.chain([base], (f"{base}_{number}" for number in itertools.count(2)))
        return next(earlier(name) or name for name in names if earlier(name) or name not in layers)

    def put(self, staged: Path, name: str, is_raster: bool, moves: Moves, spare: Path) -> None:
        """Copy the only layer of `staged` in."""
        if name in self.layers():
            old = Container(moves.place_in(spare, self.file.name))
            old._copy_in(self, name, name, is_raster)
            moves.on_undo(lambda: name in self.layers() or self._copy_in(old, name, name, is_raster))
            self._drop(name, is_raster)
        moves.on_undo(lambda: name in self.layers() and self._drop(name, is_raster))
        new = Container(staged)
        self._copy_in(new, next(iter(new.layers())), name, is_raster)

    def converted(self, file: Path) -> Container:
        """A new file in another format, with this one's only table."""
        copy, layer = Container(file), next(iter(self.layers()))
        copy._copy_in(self, layer, _table_name(layer), is_raster=False)
        return copy

    def _copy_in(self, source: Container, layer: str, name: str, is_raster: bool) -> Any:
        if is_raster:
            options = ["APPEND_SUBDATASET=YES", f"RASTER_TABLE={name}", f"RASTER_IDENTIFIER={name}"]
            with self._guard(), without_aux_files():
                gdal.Translate(str(self.file), source._raster(layer), format="GPKG", creationOptions=options)
            return
        with source._opened() as origin, self._opened(may_create=True) as dataset:
            options = ["LAUNDER=NO"] * (dataset.GetDriver().ShortName == "SQLite")
            gdal.VectorTranslate(dataset, origin, layers=[layer], layerName=name, layerCreationOptions=options)
            copy = dataset.GetLayerByName(name)
            if copy is None or copy.GetFeatureCount() != origin.GetLayerByName(layer).GetFeatureCount():
                raise OSError(f"the layer {name} is incomplete")
            dataset.FlushCache()

    def _drop(self, name: str, is_raster: bool) -> Any:
        with self._opened() as dataset:
            if is_raster:
                dataset.ExecuteSQL(f"DELLAYER:{name}")
            else:
                dataset.DeleteLayer(name)
        if name in self.layers():
            raise OutputError(f"The layer {name} of {self.file} cannot be replaced.")

    def _raster(self, name: str) -> str:
        """Within quotes GDAL reads two backslashes as one, and the path of a network share starts with two."""
        file = str(self.file).replace("\\", "\\\\")
        return f'GPKG:"{file}":{name}'

    @contextmanager
    def _guard(self) -> Iterator[None]:
        cure = "Check that the disk has room, close other programs that use the file, or choose another one."
        try:
            with gdal_errors(OutputError, f"{self.file} cannot be changed", cure):
                yield
        except OutputError as error:
            if SQLITE_LOCKED in str(error):  # GDAL passes on SQLite's words, and no code
                raise LockedError(str(error)) from error
            raise

    @contextmanager
    def _opened(self, may_create: bool = False) -> Iterator[Any]:
        with self._guard():
            if may_create and not self.file.exists():
                driver = gdal.GetDriverByName(TAKES_TABLES[self.file.suffix.lower()])
                yield driver.Create(str(self.file), 0, 0, 0, gdal.GDT_Unknown)
            else:
                yield gdal.OpenEx(str(self.file), gdal.OF_VECTOR | gdal.OF_UPDATE | gdal.OF_VERBOSE_ERROR)


def refuse_other_layers(file: Path, content: Content) -> None:
    """For a file that can only be replaced as a whole."""
    with gdal_quiet():
        others = _other_layers(open_quietly(file), file, content) if file.is_file() else []
    if others or is_database(file):
        held = f"other layers ({', '.join(others[:3])})" if others else "a database"
        raise OutputError(
            f"{file} holds {held}, which would be lost. Choose another name, or a GeoPackage, which can be added to."
        )


def _other_layers(dataset: Any, file: Path, content: Content) -> list[str]:
    if dataset is None:
        return []
    driver, count = dataset.GetDriver().ShortName, dataset.GetLayerCount()
    variable = dataset.GetMetadataItem(f"NC_GLOBAL#GDAL_{VARIABLE_TAG}")  # GDAL shows its axis as a table
    is_shared = " " in (variable or "")
    has_no_tables = is_shared or ((variable or driver in ONE_LAYER_A_FILE) and count == 1)
    tables = [] if has_no_tables else map(dataset.GetLayer, range(count))
    others = [
        table.GetName()
        for table in tables
        if table.GetFeatureCount()
        and (content.is_raster or _plain(table.GetName()) != _plain(file.stem) or not _fits(table, content, file))
    ]
    rasters = [name.rpartition(":")[2] for name, _ in dataset.GetSubDatasets()]
    if not rasters and dataset.RasterCount and driver in NAMED_VARIABLES:
        rasters = [dataset.GetRasterBand(1).GetMetadataItem("NETCDF_VARNAME") or file.stem]
    is_ours = content.is_raster and any(value.startswith("ridgeline:") for value in dataset.GetMetadata().values())
    own = "|".join([r"Band\d+", BOUNDS, re.escape(variable or "Band1"), *content.variables])
    return others + [Path(name).name for name in rasters if not (is_ours and re.fullmatch(own, name))]


def _fits(table: Any, content: Content, file: Path) -> bool:
    """Formats such as KML add columns of their own."""
    held = list(_columns(table))
    if file.suffix.lower() == ".kml":  # without LIBKML, GDAL writes columns that it does not read back
        with file.open(encoding="utf-8", errors="replace") as text:
            held += re.findall(r'<SimpleField name="([^"]*)"', text.read(KML_HEAD))
    return {name.casefold() for name in content.columns} <= {name.casefold() for name in held}


def _columns(layer: Any) -> tuple[str, ...]:
    return tuple(field.GetName() for field in layer.schema)


def _raster_names(dataset: Any) -> list[str]:
    if dataset.GetDriver().ShortName != "GPKG":
        return []
    rows = dataset.ExecuteSQL(
        "SELECT table_name FROM gpkg_contents WHERE data_type IN ('tiles', '2d-gridded-coverage')"
    )
    try:
        return [row.GetField(0) for row in rows]
    finally:
        dataset.ReleaseResultSet(rows)


def _table_name(text: str) -> str:
    """One that all these formats take as it is."""
    return re.sub(r"^(?=\d|gpkg|sqlite|$)", "layer_", _plain(text))


def _plain(name: str) -> str:
    return re.sub(r"\W+", "_", name).strip("_").casefold()
