"""The functions for points, on terrain in an array. They give what those of core give."""

from __future__ import annotations

from typing import Any

from .functions import _described
from .running import Job

PROFILES, IRRADIANCE, LINKS = map(Job, ("horizon_profiles", "site_irradiance", "intervisibility"))


@_described(())
def horizon_profiles(heights: Any, sites: Any, *, site_crs: Any = None, **options: Any) -> Any:
    """The horizon of each site, with its sky view factor, slope and aspect.

    Parameters
    ----------
    sites : (x, y), (x, y, name), Site, a list of them, a DataFrame, a GeoDataFrame or a path
        A table brings its CRS, and its columns `name` and `height`. Eyes are 1.7 m up by default.
    site_crs : int, str or pyproj.CRS, optional
        The CRS of the sites, if it is not that of `heights`.
    bands, beta, receiver, each : optional
        As in `ridgeline.core.horizon_profiles`.

    Returns
    -------
    list of Profile
        One for each usable site. The list's `table()` has a row for every site.

    Examples
    --------
    >>> import numpy as np
    >>> from ridgeline import arrays
    >>> rising_east = np.tile(np.arange(40) * 30.0, (40, 1))
    >>> (site,) = arrays.horizon_profiles(rising_east, (600, 600), cell_size=30, distance=500)
    >>> print(f"{site.slope:.0f} {site.aspect:.0f} {site.horizon.elevations[90]:.0f}")
    45 270 45
    """
    return PROFILES.at_sites(heights, options, sites, crs=site_crs)


@_described(())
def site_irradiance(heights: Any, sites: Any, *, site_crs: Any = None, **options: Any) -> Any:
    """The light on a panel at each site, moment by moment.

    Parameters
    ----------
    sites : (x, y), (x, y, name), Site, Panel, a list of them, a DataFrame, a GeoDataFrame or a path
        A table brings its CRS, and its columns `name`, `height`, `tilt` and `azimuth`.
    site_crs : int, str or pyproj.CRS, optional
        The CRS of the sites, if it is not that of `heights`.
    weather, albedo, linke, tilt, azimuth, start, end, step, time_zone, each : optional
        As in `ridgeline.core.site_irradiance`.

    Returns
    -------
    list of Irradiance
        One for each usable site. The list's `table()` has a row for every site.

    Examples
    --------
    >>> import numpy as np
    >>> from ridgeline import arrays
    >>> plain = np.zeros((9, 9))
    >>> (roof,) = arrays.site_irradiance(plain, (4500, 4500), cell_size=1000, centre=(9.8, 46.8), start="2025-06-21")
    >>> roof.azimuth, roof.total.shape
    (180.0, (24,))
    """
    return IRRADIANCE.at_sites(heights, options, sites, crs=site_crs)


@_described(())
def intervisibility(heights: Any, sites: Any, targets: Any = None, *, site_crs: Any = None, **options: Any) -> Any:
    """Whether each site sees each target, and by how much.

    Parameters
    ----------
    sites, targets : list of (x, y), (x, y, name) or Site, a DataFrame, a GeoDataFrame or a path
        Without `targets`, each pair of sites is one link.
    site_crs, target_crs : int, str or pyproj.CRS, optional
        The CRS of the sites, by default that of `heights`, and of the targets, by default the same.
    target_height, frequency, each, most_links : optional
        As in `ridgeline.core.intervisibility`.

    Returns
    -------
    Links
        Arrays with an entry for each link, and their `table()`.

    Examples
    --------
    >>> import numpy as np
    >>> from ridgeline import arrays
    >>> heights = np.zeros((20, 40))
    >>> heights[:, 20] = 8
    >>> arrays.intervisibility(heights, (55, 105), [(155, 105), (255, 105)], cell_size=10).visible.tolist()
    [True, False]
    """
    return LINKS.at_sites(heights, options, sites, targets, crs=site_crs)
