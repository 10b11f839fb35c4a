"""What hourly maps cost beside a sky view, and the memory that a long series needs."""

from __future__ import annotations

import subprocess
import sys
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .. import arrays
from ..core.raster.files.band import Band
from .measure import DATA, DAVOS, middle, seconds, table

SIDE, FILE_SIDE = 256, 160
WEATHER = DATA / "weather" / "tmy_45.000_8.000_2005_2023.epw"
# A child's peak memory starts from its parent's, unless it is read like this.
PEAK = (
    "import sys; from ridgeline import core; dem, end, output, *extent = sys.argv[1:]; "
    "core.irradiance_maps(dem, start='2025-01-01', end=end, output=output, extent=list(map(float, extent))); "
    "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
)


def _grid() -> object:
    """The station's June at the nodes of a grid like ERA5's."""
    import pvlib
    import xarray

    june = pvlib.iotools.read_epw(WEATHER, coerce_year=2025)[0].loc["2025-06"]
    times, steps = june.index.tz_convert(None) + np.timedelta64(30, "m"), np.arange(-4, 5) / 4
    light = ("time", "lat", "lon"), june.ghi.values[:, None, None] * np.ones((9, 9)), {"units": "W m-2"}
    return xarray.Dataset({"rsds": light}, {"time": times, "lat": 46.75 + steps, "lon": 9.75 + steps})


def _in_memory() -> None:
    band, rows = Band(str(DAVOS)), []
    heights = band.read(band.grid.window)
    place = {"transform": band.grid.transform, "crs": band.grid.crs, "extent": middle(DAVOS, SIDE)[1]}
    skies = ("June, clear", 6, None), ("December, clear", 12, None), ("June, a station", 6, WEATHER)
    for name, month, weather in (*skies, ("June, a grid", 6, _grid())):
        week: dict[str, Any] = {
            "start": f"2025-{month:02}-15",
            "end": f"2025-{month:02}-21",
            "weather": weather,
            **place,
        }
        maps = partial(arrays.irradiance, heights, **week)
        hourly, summed = maps().sum(axis=0) / 1000, arrays.sun_hours(heights, outputs="irradiation", **week)
        ours, sky = seconds(maps, partial(arrays.sky_view, heights, outputs="svf", **place), repeats=3)
        errors = hourly.sum() / summed.sum() - 1, np.quantile(np.abs(hourly / summed - 1), 0.99)
        rows.append((name, ours, sky, ours / sky, *(f"{error:.2%}" for error in errors)))
    headings = "168 maps, s", "Sky view, s", "Ratio", "Their sum against sunhours", "99% of cells within"
    table((f"{SIDE}² cells of Davos, 50 km", *headings), rows)


def _to_file(end: str, output: str) -> tuple[float, float, float]:
    """Seconds, peak MB and the file's MB."""
    command, peaks = [sys.executable, "-c", PEAK, str(DAVOS), end, output, *map(str, middle(DAVOS, FILE_SIDE)[1])], []
    (time,) = seconds(lambda: peaks.append(subprocess.run(command, capture_output=True, check=True).stdout), repeats=1)
    size = Path(output).stat().st_size
    Path(output).unlink()
    return time, int(peaks[0]) * 1024 / 1e6, size / 1e6


def compare() -> None:
    _in_memory()
    spans = ("A week", "2025-01-07"), ("A year", "2025-12-31")
    rows = [(f"{name} to .{kind}", *_to_file(end, f"maps.{kind}")) for kind in ("tif", "nc") for name, end in spans]
    table((f"{FILE_SIDE}² cells, hour by hour", "Seconds, with Python's start", "Peak MB", "File, MB"), rows)
