"""Sub-grid means of all of Davos against the full computation at 360 sectors, and the beam's table."""

from __future__ import annotations

from functools import partial

import numpy as np
import pyproj

from .. import core
from ..core.raster.files.band import Band
from ..tests.helpers import UTM, open_netcdf, read
from .measure import DATA, DAVOS, seconds, table


def compare() -> None:
    core.subgrid_sky_view(DAVOS, cell_size=0.2, svf="coarse.tif")
    (full_time,) = seconds(partial(core.sky_view, DAVOS, svf="full.tif", search=core.Search(sectors=360)), repeats=1)
    full, fine = read("full.tif").ravel(), Band(str(DAVOS)).grid
    lon, lat = (axis.ravel() for axis in np.broadcast_arrays(*fine.coordinates(*fine.window.axes())))
    x, y = pyproj.Transformer.from_crs("EPSG:4326", UTM, always_xy=True).transform(lon, lat)
    rows, areas = [], np.cos(np.radians(lat))
    for size in (1000, 3000, 12_000):
        (time,) = seconds(partial(core.subgrid_sky_view, DAVOS, cell_size=size, crs=UTM, svf="coarse.tif"), repeats=3)
        grid, means = Band("coarse.tif").grid, read("coarse.tif").ravel()
        owners = ((grid.transform[3] - y) // size * grid.cols + (x - grid.transform[0]) // size).astype(int)
        weights = np.bincount(owners, areas, means.size)
        errors = np.abs(means * weights / np.where(weights, np.bincount(owners, areas * full, means.size), np.nan) - 1)
        rows.append(
            (
                size // 1000,
                int((weights > 0).sum()),
                time,
                full_time / time,
                f"{np.nanmean(errors):.2%}",
                f"{np.nanmax(errors):.2%}",
            )
        )
    table(("Cell, km", "Coarse cells", "Seconds", "Times as fast", "Mean error", "Largest error"), rows)
    print(f"\nThe full computation took {full_time:.1f} s.")

    coarse, threads = DATA / "N46E009.hgt", core.Resources().thread_count
    jobs = (
        partial(core.sky_view, coarse, svf="full.tif"),
        partial(core.subgrid_sky_view, coarse, cell_size=0.11, svf="coarse.tif"),
    )
    sky, sampled = (time * threads / 1201**2 * 1e6 for time in seconds(*jobs, repeats=3))
    print(
        f"On 3″ cells of the Alps, core-µs a cell: {sky:.2f} for skyview at 72 sectors, {sampled:.2f} for 12 km means."
    )


def beam() -> None:
    """The beam's table against the plain means, and against `shadow` at six places of the sun."""
    fine, suns = Band(str(DAVOS)).grid, ((96, 5), (264, 10), (180, 15), (132, 20), (0, 30), (228, 60))
    lon, lat = (axis.ravel() for axis in np.broadcast_arrays(*fine.coordinates(*fine.window.axes())))
    x, y = pyproj.Transformer.from_crs("EPSG:4326", UTM, always_xy=True).transform(lon, lat)
    rows, areas, factors = [], np.cos(np.radians(lat)), []
    for azimuth, elevation in suns:
        core.shadow(DAVOS, sun_azimuth=azimuth, sun_elevation=elevation, correction="factor.tif")
        factors.append(read("factor.tif").ravel())
    core.subgrid_sky_view(DAVOS, cell_size=0.2, svf="coarse.tif")
    for size in (3000, 12_000, 30_000):
        job = partial(core.subgrid_sky_view, DAVOS, cell_size=size, crs=UTM)
        plain, time = seconds(partial(job, svf="coarse.tif"), partial(job, beam_table="beam.nc"), repeats=1)
        grid = Band("coarse.tif").grid
        owners = ((grid.transform[3] - y) // size * grid.cols + (x - grid.transform[0]) // size).astype(int)
        weights, errors = np.bincount(owners, areas, grid.window.cells), []
        with open_netcdf("beam.nc") as found:
            for (azimuth, elevation), factor in zip(suns, factors):
                means = found.beam_factor.sel(azimuth=azimuth, elevation=elevation).values[::-1].ravel()
                full = np.bincount(owners, areas * factor, means.size) / np.where(weights, weights, np.nan)
                errors.append(np.nanmax(np.abs(means - full)))
        rows.append((size // 1000, plain, time, time / plain, f"{errors[0]:.4f}", f"{max(errors[1:]):.4f}"))
    table(("Cell, km", "Means, s", "Beam's table, s", "Times as long", "Largest error at 5°", "From 10° up"), rows)
