"""The public functions. Each names a job of core and its results."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Sequence
from datetime import date
from typing import Any, TypeVar

from ..core import outputs as catalogue
from ..core.outputs import Output
from ..core.public.described import SHARED, explanation, with_shared_help
from .running import Job

Function = TypeVar("Function", bound=Callable[..., Any])

SHARED_HELP = {
    "heights": """heights : numpy.ndarray, masked array or xarray.DataArray
    The terrain, with voids as NaN or masked. A DataArray is placed by its coordinates and its CRS, whatever the
    order and direction of its axes, and gives DataArrays. A lazy one, such as Dask's, is read only where it is
    needed. [m, or as its attribute `units` says]""",
    "place": """cell_size : float or (width, height), optional
    Places a plain array whose first row is its northern one. x and y count from its south-west corner. [m]
centre : (longitude, latitude), optional
    With `cell_size`, where the array's middle lies. Without it the world is flat, and a date cannot place the sun. [°]
transform : Affine or GDAL's six numbers, optional
    Places a plain array in `crs`, in place of `cell_size`.
crs : int, str or pyproj.CRS, optional
    The CRS of `transform`, or of a DataArray's coordinates.
nodata : float, optional
    A value that stands for voids.
z_unit, surroundings_z_unit, canopy_z_unit : ZUnit or str, optional
    The unit of `heights`, of `surroundings` and of `canopy`, such as "foot".
sea_level : float, optional
    Lower terrain is water at this height, in the surroundings too. [m]
surroundings : xarray.DataArray or path, optional
    A wider, coarser DEM in any CRS, for terrain where `heights` has none.
canopy : array, xarray.DataArray or path, optional
    The heights of trees above the ground [m], with `trunk`, `transmissivity`, `leaf_density` and `lowest_tree` as in
    `ridgeline.core.Canopy`.""",
    "mask": """mask : array, xarray.DataArray, GeoDataFrame or path, optional
    The cells to compute: those that are neither 0 nor NaN, or those in the polygons. The others are voids.""",
    **{name: SHARED[name] for name in ("extent", "search")},
    "threads": """threads, memory : optional
    The threads to use, by default one for each core, and the working memory beside the input and the result. [MB]""",
    "feedback": SHARED["feedback"],
}
OF_SITES = {
    "buildings": """buildings : GeoDataFrame, path, Buildings or CityModel, optional
    Footprints with their heights, or 3D buildings. They need GDAL."""
}


def _described(rasters: Sequence[Output]) -> Callable[[Function], Function]:
    """Add the shared arguments, and what `outputs` may name."""

    def described(function: Function) -> Function:
        if rasters:
            default = inspect.signature(function).parameters["outputs"].default
            listed = (explanation(output, f"{output.alias or output.key}: ") for output in rasters)
            own = {"outputs": "\n".join([f"outputs : str or list of str, default {default!r}", *listed])}
            entries = {"heights": SHARED_HELP["heights"], **own, **SHARED_HELP}
        else:
            entries = {key: text for key, text in SHARED_HELP.items() if key not in ("mask", "extent")} | OF_SITES
        function.__doc__ = with_shared_help(function.__doc__, entries, shared=entries)
        return function

    return described


SKY, SUN, SHADOW, VIEWSHED, INDEX = map(Job, ("sky_view", "sun_hours", "shadow", "viewshed", "visibility_index"))


@_described(catalogue.SKY_VIEW)
def sky_view(heights: Any, *, outputs: str | Sequence[str] = ("svf", "slope", "aspect"), **options: Any) -> Any:
    """The sky view factor of each cell, and what else follows from its horizon.

    Parameters
    ----------
    receiver : Receiver or str, default "fitted plane"
        The surface that takes the light: "fitted plane", "level", "roofs and streets" or "panel".

    Returns
    -------
    Results
        An array like `heights` for each output, or the array alone if `outputs` is one name.

    Examples
    --------
    With no sky below the horizontal, an open slope of 45° has a factor of (1 + cos 45°) / 2.

    >>> import numpy as np
    >>> from ridgeline import arrays
    >>> ramp = np.tile(np.arange(40) * 30.0, (40, 1))
    >>> result = arrays.sky_view(ramp, cell_size=30, distance=500, horizon_floor=0)
    >>> print(f"{result.svf[20, 20]:.2f} {result.slope[20, 20]:.0f}")
    0.85 45

    References
    ----------
    Steger et al. (2022), doi:10.5194/gmd-15-6817-2022.
    """
    return SKY.run(heights, outputs, options)


@_described(catalogue.HORIZON)
def horizon(heights: Any, *, outputs: str | Sequence[str] = "horizon", **options: Any) -> Any:
    """The elevation angle of each cell's horizon, in each of `sectors` azimuths.

    Parameters
    ----------

    Returns
    -------
    array
        (azimuth, y, x). The azimuths start at true north and run clockwise, 360° / `sectors` apart. A list of
        outputs gives `Results`.

    Examples
    --------
    >>> import numpy as np
    >>> from ridgeline import arrays
    >>> rising_east = np.tile(np.arange(40) * 30.0, (40, 1))
    >>> angles = arrays.horizon(rising_east, cell_size=30, distance=500, sectors=4)
    >>> angles.shape, round(float(angles[1, 20, 20]))
    ((4, 40, 40), 45)

    References
    ----------
    Steger et al. (2022), doi:10.5194/gmd-15-6817-2022.
    """
    return SKY.run(heights, outputs, options)


@_described(catalogue.SLOPE)
def slope(heights: Any, *, outputs: str | Sequence[str] = "slope", **options: Any) -> Any:
    """The slope of a plane fitted to each cell and its neighbours, and the azimuth that it faces.

    Parameters
    ----------
    receiver : Receiver or str, default "fitted plane"
        "roofs and streets" keeps the plane from tilting across walls.

    Returns
    -------
    array
        Like `heights`. A list of outputs gives `Results`.

    Examples
    --------
    >>> import numpy as np
    >>> from ridgeline import arrays
    >>> rising_east = np.tile(np.arange(9) * 30.0, (9, 1))
    >>> ground = arrays.slope(rising_east, cell_size=30, outputs=["slope", "aspect"])
    >>> print(f"{ground.slope[4, 4]:.0f} {ground.aspect[4, 4]:.0f}")
    45 270

    References
    ----------
    Steger et al. (2022), doi:10.5194/gmd-15-6817-2022.
    """
    return SKY.run(heights, outputs, options)


@_described(catalogue.SHADOW)
def shadow(heights: Any, time: Any = None, *, outputs: str | Sequence[str] = "shadow", **options: Any) -> Any:
    """Where the sun shines, at one moment or at each of a series.

    Parameters
    ----------
    time : datetime, str or a list of them, optional
        The moment, with its time zone, such as "2025-06-21 14:30 Europe/Zurich". A numpy.datetime64 is in UTC.
        A list, or a DatetimeIndex, gives a map for each moment, in its own order.
    end_time, step : optional
        The last moment of a series, and the time between its moments, by default 60. [minutes]
    sun_azimuth, sun_elevation : float or list of float, optional
        In place of `time`, a sun that stands alike over every cell. Lists give a map for each pair. [°]
    sun_refraction : bool, default False
        Whether the air lifts a low sun.
    receiver : Receiver or str, default "fitted plane"
        The surface that takes the light: "fitted plane", "level", "roofs and streets" or "panel".

    Returns
    -------
    array
        Like `heights`, (time, y, x) for several moments, or (sun, y, x) for several suns. A list of outputs gives
        `Results`.

    Examples
    --------
    A wall of 100 m under a western sun at 45° shades 100 m of ground.

    >>> import numpy as np
    >>> from ridgeline import arrays
    >>> heights = np.zeros((20, 40))
    >>> heights[:, 10] = 100
    >>> classes = arrays.shadow(heights, cell_size=10, sun_azimuth=270, sun_elevation=45)
    >>> classes[10, [19, 21]].tolist()
    [2, 0]

    References
    ----------
    Müller and Scherer (2005), doi:10.1175/MWR2927.1, as HORAYZON's README gives their correction.
    """
    return SHADOW.run(heights, outputs, options, time=time)


@_described(catalogue.SUN_HOURS)
def sun_hours(
    heights: Any, start: date | str, *, outputs: str | Sequence[str] = ("hours", "irradiation"), **options: Any
) -> Any:
    """The hours of direct sun and the irradiation, summed over whole days.

    Parameters
    ----------
    start, end : date or str
        The first and the last day. Without `end`, it is one day.
    weather, albedo, linke, receiver, from_time, to_time, time_zone, sun_refraction : optional
        As in `ridgeline.core.sun_hours`. Only weather in a NetCDF file needs GDAL; without it, pass
        `xarray.open_dataset(path)`.

    Returns
    -------
    Results
        An array like `heights` for each output, or the array alone if `outputs` is one name. monthly is (time, y, x).

    Examples
    --------
    >>> import numpy as np
    >>> from ridgeline import arrays
    >>> plain = np.zeros((9, 9))
    >>> result = arrays.sun_hours(plain, "2025-03-20", cell_size=1000, centre=(9.8, 46.8))
    >>> round(float(result.hours[4, 4]))
    12

    References
    ----------
    Rigollier et al. (2000), doi:10.1016/S0038-092X(99)00055-9, with the coefficients of GRASS r.sun. With weather,
    Perez et al. (1990), doi:10.1016/0038-092X(90)90055-H.
    """
    return SUN.run(heights, outputs, options, start=start)


@_described(catalogue.VIEWSHED)
def viewshed(
    heights: Any, observers: Any, *, observer_crs: Any = None, outputs: str | Sequence[str] = "count", **options: Any
) -> Any:
    """The cells that one or several observers see.

    Parameters
    ----------
    observers : (x, y), Observer, a list of them, a DataFrame, a GeoDataFrame or a path
        An `Observer` also has its own height, radius and field of view. Eyes are 1.7 m up by default.
    observer_crs : int, str or pyproj.CRS, optional
        The CRS of the observers, if it is not that of `heights`.

    Returns
    -------
    array
        Like `heights`. A list of outputs gives `Results`.

    Examples
    --------
    >>> import numpy as np
    >>> from ridgeline import arrays
    >>> heights = np.zeros((20, 40))
    >>> heights[:, 20] = 8
    >>> seen = arrays.viewshed(heights, (55, 105), cell_size=10)
    >>> seen[10, [15, 25]].tolist()
    [1, 0]

    References
    ----------
    Wu et al. (2021), doi:10.1007/s12145-020-00545-7.
    """
    return VIEWSHED.run(heights, outputs, options, observers, crs=observer_crs)


@_described(catalogue.VISIBILITY_INDEX)
def visibility_index(heights: Any, *, outputs: str | Sequence[str] = "share", **options: Any) -> Any:
    """How much of the terrain within `distance`, by default 3 km, each cell sees or is seen from.

    Parameters
    ----------
    target_height : float, default 0
        The height of the targets above the ground. [m]
    is_seen : bool, default False
        Whether the target stands on the cell, and the terrain from which observers see it is counted.

    Returns
    -------
    array
        Like `heights`. A list of outputs gives `Results`.

    Examples
    --------
    >>> import numpy as np
    >>> from ridgeline import arrays
    >>> share = arrays.visibility_index(np.zeros((30, 30)), cell_size=30, distance=300)
    >>> float(share[15, 15])
    1.0
    """
    return INDEX.run(heights, outputs, options)
