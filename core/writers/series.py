"""Time series of irradiance as CSV, a site at a time."""

from __future__ import annotations

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ..errors import TooLargeError
from ..sites.irradiance import Irradiance
from ..text import one_line, spreadsheet_text

FOR_PVLIB = ("poa_global", "poa_direct", "poa_diffuse")  # the names under which it takes the light on a panel
COLUMNS = ("site", "time", "beam", "diffuse", "reflected", "total", "shaded", *FOR_PVLIB, "sun_minutes")
TYPES = {"site": "String", "time": "DateTime", "shaded": "Integer(Boolean)"}  # the others are real numbers
TENTHS = 10
ROWS_PER_WRITE = 20_000
SHORTEST_ROW = 60  # bytes


def series_columns(site: Irradiance) -> list[np.ndarray]:
    """Those after `site` and `time`. Numbers are in whole tenths, so that they add up as written."""
    beam, diffuse, reflected, minutes = (
        np.rint(TENTHS * part).astype(int) for part in (site.beam, site.diffuse, site.reflected, site.sun_minutes)
    )
    total = beam + diffuse + reflected
    return [beam, diffuse, reflected, total, site.shaded, total, beam, diffuse + reflected, minutes]


@contextmanager
def writing_series(path: Path, times: np.ndarray, sites: int) -> Iterator[SeriesWriter]:
    """Beside a .csv goes a .csvt, without which QGIS would take every column for text."""
    if (rows := sites * len(times)) > (most := shutil.disk_usage(path.parent).free // SHORTEST_ROW):
        raise TooLargeError(
            f"The time series would get {rows:,} rows, and its disk has room for {most:,}. Free some space, or save it "
            "elsewhere."
        )
    if path.suffix.lower() == ".csv":
        path.with_suffix(".csvt").write_text(",".join(TYPES.get(column, "Real") for column in COLUMNS) + "\n", "ascii")
    with path.open("wb") as file:
        yield SeriesWriter(file, times)


class SeriesWriter:
    """Cells are looked up as ready-made bytes, which is many times faster than formatting each number."""

    def __init__(self, file: BinaryIO, times: np.ndarray) -> None:
        self._file = file
        self._times = np.char.add(times.astype("S19"), b"+00:00")
        self._numbers: np.ndarray = np.zeros(0, "S8")
        self._flags = np.array([b",false", b",true"])
        file.write(f"{','.join(COLUMNS)}\n".encode())

    def add(self, site: Irradiance) -> None:
        columns = series_columns(site)
        if (needed := int(max(columns[3].max(), columns[-1].max())) + 1) > len(self._numbers):
            self._numbers = np.array([b",%.1f" % (tenths / TENTHS) for tenths in range(max(2 * needed, 2))])
        name = spreadsheet_text(one_line(site.name)).replace('"', '""')
        start = f'"{name}",'.encode(errors="replace")
        for first in range(0, len(self._times), ROWS_PER_WRITE):
            part = slice(first, first + ROWS_PER_WRITE)
            cells = [(self._flags if values.dtype == bool else self._numbers).take(values[part]) for values in columns]
            count = len(cells[0])
            cells = [np.full(count, start), self._times[part], *cells, np.full(count, b"\n")]
            padded = np.concatenate([column.view(np.uint8).reshape(count, -1) for column in cells], axis=1)
            self._file.write(padded.tobytes().translate(None, b"\0"))
