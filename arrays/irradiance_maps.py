"""Maps of irradiance through time, and the forms that an albedo takes here."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import date
from typing import Any

import numpy as np

from ..core import outputs as catalogue
from ..core.errors import InputError
from ..core.solar.albedo import ArrayAlbedo, Frame
from ..core.tables import values
from .functions import _described
from .labelled import is_labelled
from .layout import Layout
from .running import FILES, Job, _beside

ALBEDO = "a number, a map, or either of them for each step, day or time of a time axis"


@_described(catalogue.IRRADIANCE)
def irradiance(
    heights: Any, start: date | str | None = None, *, outputs: str | Sequence[str] = "total", **options: Any
) -> Any:
    """The mean irradiance in each step of some days, nights included.

    Parameters
    ----------
    start, end : date or str, optional
        The first and the last day; `start` alone is one day. Without them, all of the weather's.
    weather : path, pandas.DataFrame or xarray.Dataset, optional
        A station's record, or a grid such as ERA5. Without it the sky is clear.
    albedo, albedo_map : float, array, xarray.DataArray or pandas.Series, default 0.2
        One number, a map, or either of them through time, which is then the first axis. With a time axis, each value
        holds until the next; without one, give a value for each step or for each day. Where `albedo_map` has a void,
        a number in `albedo` serves. Anything but one number reflects under a clear sky too. [0 to 1]
    step, linke, clear_sky_reflection, receiver, from_time, to_time, time_zone, sun_refraction : optional
        As in `ridgeline.core.irradiance_maps`.

    Returns
    -------
    array
        (time, y, x), in W per m² of the receiver. Each time is the middle of its step, in UTC. A list of outputs
        gives `Results`, whose `time` serves plain arrays too.

    Examples
    --------
    >>> import numpy as np
    >>> from ridgeline import arrays
    >>> place = {"cell_size": 30, "centre": (9.8, 46.8), "distance": 100}
    >>> light = arrays.irradiance(np.zeros((9, 9)), "2025-06-21", outputs=["total"], **place)
    >>> light.total.shape, str(light.time[light.total[:, 4, 4].argmax()])
    ((24, 9, 9), '2025-06-21T11:30:00')

    References
    ----------
    Rigollier et al. (2000), doi:10.1016/S0038-092X(99)00055-9, with the coefficients of GRASS r.sun. With weather,
    Perez et al. (1990), doi:10.1016/0038-092X(90)90055-H.
    """
    if np.ndim(albedo := options.get("albedo", 0.0)) or isinstance(albedo, FILES):
        if options.get("albedo_map") is not None:
            raise InputError("albedo and albedo_map are both maps or series. Give one, and a number for its voids.")
        options["albedo_map"] = options.pop("albedo")
    return Job("irradiance_maps", {"albedo_map": _albedo}).run(heights, outputs, options, start=start)


def _albedo(given: Any, heights: Layout) -> ArrayAlbedo:
    given, times = _in_time(given)
    if given.dtype.kind not in "fiu" or not given.size or given.ndim > 3:
        raise values.refusal("albedo", given, ALBEDO)
    frames: list[Frame]
    if given.ndim < 2:
        frames = np.ma.filled(np.ma.ravel(given).astype(float), np.nan).tolist()
    else:
        frames = [_beside("albedo", one, heights) for one in (given if given.ndim == 3 else [given])]
    return ArrayAlbedo("albedo", frames=frames, times=times)


def _in_time(given: Any) -> tuple[Any, np.ndarray | None]:
    """An array with any time axis first and in order, and its Unix times. Those without a zone are in UTC."""
    if is_labelled(given):
        dim = next((dim for dim in given.dims if given[dim].dtype.kind in "MO"), None)
        if dim is None:
            return given, None
        given = given.sortby(dim).squeeze([one for one in given.dims if one != dim and given.sizes[one] == 1])
        given, times = given.transpose(dim, ...), given[dim].values
        if given.ndim == 2 or times.dtype.kind != "M":
            raise InputError(f"albedo must have the dimensions time, y and x, or time alone, with datetime64 in {dim}.")
        given = given if given.ndim > 1 else given.values
    elif hasattr(getattr(given, "index", None), "tz"):
        given = given.sort_index()
        times, given = given.index.values, np.asarray(given).squeeze()
    else:
        return np.asanyarray(given), None
    return given, times.astype("datetime64[s]").astype(float)
