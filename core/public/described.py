"""Help on the arguments that many functions share, written once and added to each docstring."""

from __future__ import annotations

import inspect
import re
import textwrap
from collections.abc import Container, Sequence

from ..outputs import Output

SHARED = {
    "dem": """dem : path, DemSource or Scene
    A raster of heights in any format that GDAL reads. A `Scene` adds surroundings and what stands on the ground.""",
    "receiver": """receiver : Receiver or str, default "fitted plane"
    The surface that takes the light: "fitted plane", "level", "roofs and streets" or "panel". A `Receiver` also
    holds a panel's tilt and azimuth. [°]""",
    "weather": """weather : path, DataFrame, Dataset, DataArray or WeatherSource, optional
    An EPW, a table of irradiance, or a grid such as ERA5's, as NetCDF or from xarray. Without it the sky is clear.""",
    "albedo": """albedo : float, default 0.2
    The share of light that the ground reflects. Without `weather`, it is used only if that is asked for. [0 to 1]""",
    "linke": """linke : float, default 3
    The Linke turbidity of the clear sky. [unitless]""",
    "extent": """extent : (xmin, ymin, xmax, ymax), optional
    The part to compute, in the DEM's CRS. Terrain outside it still hides the sky.""",
    "mask": """mask : path, GeoDataFrame, RasterSource or Polygons, optional
    The cells to compute: those that are neither 0 nor nodata, or those in the polygons.""",
    "search": """distance, sectors, accuracy, observer_height, horizon_floor, curvature, refraction, engine : optional
    Each changes one setting of the search, and leaves the others at this function's defaults: how far to look [m],
    in how many azimuths, the largest error of a horizon [°], the eye's height above the ground [m], the lowest
    horizon [°], whether the ground curves, the coefficient of refraction, and the `Engine`.
search : Search, optional
    All of these settings at once.""",
    "resources": """threads, memory : optional
    The threads to use, by default one for each core, and the working memory. [MB]
resources : Resources, optional
    Both at once, and for rasters in files also a checkpoint folder or a Dask scheduler.""",
    "feedback": """feedback : Feedback, optional
    Takes messages and progress, and may cancel. By default messages go to the logger "ridgeline", and long work
    shows a progress bar if tqdm is installed.""",
}


def with_shared_help(
    docstring: str | None, names: Container[str], rasters: Sequence[Output] = (), shared: dict[str, str] = SHARED
) -> str:
    """The first of the `shared` entries opens the section Parameters, and the `rasters` and the others close it."""
    text = inspect.cleandoc(docstring or "")
    missing = [name for name in shared if name in names and not re.search(rf"^{name} :", text, re.M)]
    first = [shared[name] for name in missing if name == next(iter(shared))]
    paths = [f"{output.key} : path, optional\n{explanation(output)}" for output in rasters]
    last = [*paths, *(shared[name] for name in missing[len(first) :])]
    return re.sub(
        r"(?s)(?<=Parameters\n-{10})(.*?)(?=\n\n\w+\n-|\Z)",
        lambda own: "\n" + "\n".join(filter(None, [*first, own[0].strip("\n"), *last])),
        text,
        count=1,
    )


def explanation(output: Output, lead: str = "") -> str:
    unit = f" [{output.symbol}]" * bool(output.symbol)
    return textwrap.fill(f"{lead}{output.help}{unit}", 116, initial_indent="    ", subsequent_indent="    ")
