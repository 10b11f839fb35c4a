"""A measured horizon against the computed one."""

from __future__ import annotations

from .. import quantities
from ..feedback import Feedback
from ..public.calling import returns_results
from ..readers.horizons.measured import read_measured
from ..readers.horizons.origins import AzimuthOrigin
from ..reports.caveats import Notebook
from ..reports.studies import write_comparison_report
from ..scene.scene import SceneInput
from ..settings import CROWNS, PROFILE_SEARCH, Crs, FilePath, Resources, Search, Site
from ..sites.studies import Comparison, compare
from ..workers import Workers
from ..writers.transaction.destination import Destination
from ..writers.transaction.staging import Staging
from .frame.placing import Placer
from .frame.profiler import OF_PROFILES, Profiler
from .frame.setup import open_scene
from .frame.usage import Usage

USAGE = Usage("comparehorizon", OF_PROFILES - CROWNS, PROFILE_SEARCH)


@returns_results
def compare_horizon(
    dem: SceneInput,
    site: Site,
    measured: FilePath,
    *,
    crs: Crs | None = None,
    origin: AzimuthOrigin = AzimuthOrigin.FROM_FILE,
    beta: float = quantities.BETA.default,
    report: Destination | None = None,
    search: Search = PROFILE_SEARCH,
    resources: Resources = Resources(),
    feedback: Feedback | None = None,
) -> Comparison:
    """Compare the horizon that the DEM gives with one that was measured.

    Parameters
    ----------
    site : (x, y) or Site
        Where it was measured.
    measured : path
        A table or a horizon file of azimuths and elevations. [°]
    crs : int, str or pyproj.CRS, optional
        The CRS of the site, by default the DEM's.
    origin : AzimuthOrigin or str, default "from file"
        Where the file's azimuths start, such as "north" or "south".
    beta : float, default 0.357
        The DEM's error in height for each degree of slope, which predicts the horizon's error. [m/°]
    report : path, optional
        An HTML file that draws both horizons.

    Returns
    -------
    Comparison
        `rmse`, `bias` and `correlation`, and the points' `azimuths`, `measured` and `computed`. [°]

    Examples
    --------
    >>> result = core.compare_horizon("dem.tif", (9.836, 46.803), "measured.csv", crs=4326, origin="north")
    >>> result.azimuths.tolist()
    [0.0, 90.0, 180.0, 270.0]

    References
    ----------
    Pillot et al. (2016), doi:10.1016/j.solener.2016.01.058.
    """
    quantities.BETA.check(beta)
    with Workers(resources.thread_count, notebook := Notebook(feedback)) as workers:
        scene = open_scene(dem, USAGE, search, resources, workers)
        with Staging([*scene.files(), measured]) as staging:
            report_path = staging.file(report) if report else None
            placer = Placer(scene.dem, [site], crs, workers)
            points = read_measured(measured, origin, placer.latitude(0))
            for note in points.notes:
                workers.info(note)
            profiler = Profiler(scene, placer, search, resources.memory_bytes, workers, beta=beta)
            (profile,) = profiler.profiles()
            result = compare(points.azimuths, points.elevations, profile.azimuths, profile.horizon.elevations)
            workers.info(
                f"{len(result.azimuths)} points: RMSE {result.rmse:.3f}°, mean bias {result.bias:+.3f}°, "
                f"correlation {result.correlation:.4f}."
            )
            if report_path:
                settings = USAGE.record(scene, profiler.search, observer_height=profile.eye_height, beta=beta).used
                caveats = notebook.warnings + profiler.notes
                write_comparison_report(report_path, profile, result, points.notes, caveats, settings)
    return result
