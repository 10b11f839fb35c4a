"""The reports of a horizon comparison and of a search-distance study."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from ..feedback import distance_text
from ..raster.crs import parse_crs
from ..raster.grid import Extent
from ..sites.profile import Profile
from ..sites.studies import Comparison, DistanceError, Interval
from .page import BLUE, ORANGE, Axis, Plot, axis_over, figures, heading, save_link, section, table, write_page

COMPASS = {45.0 * n: f"{name}\n{45 * n}°" for n, name in enumerate(["N", "NE", "E", "SE", "S", "SW", "W", "NW", "N"])}
ALL_ROUND = Axis(0, 360, COMPASS)
FINEST_ERROR = 0.001  # degrees; where the axis ends if the tolerance is 0


def write_comparison_report(
    path: Path,
    profile: Profile,
    result: Comparison,
    notes: list[str],
    caveats: list[str],
    settings: Mapping[str, object],
) -> None:
    azimuths, elevations = (
        np.append(profile.azimuths, 360),
        np.append(profile.horizon.elevations, profile.horizon.elevations[0]),
    )
    horizons = Plot("Both horizons", ALL_ROUND, axis_over(np.append(elevations, result.measured)))
    horizons.line(azimuths, elevations, BLUE)
    horizons.dots(result.azimuths, result.measured, ORANGE)
    errors = result.computed - result.measured
    differences = Plot("Their difference", ALL_ROUND, axis_over(errors), height=200)
    differences.line((0, 360), (0, 0), BLUE)
    differences.dots(result.azimuths, errors, ORANGE)
    statistics = {
        "RMSE": f"{result.rmse:.2f}°",
        "Mean bias": f"{result.bias:+.2f}°",
        "Correlation": f"{result.correlation:.4f}".replace("nan", "–"),
        "Points": str(len(errors)),
        "Predicted DEM error": f"{profile.predicted_rmse:.2f}°".replace("nan°", "–"),
    }
    title = f"Measured and computed horizon of {profile.title}"
    parts = [
        heading(title, notes),
        figures(statistics),
        section("Horizons", horizons.markup(), "Blue line: computed from the DEM. Orange dots: measured."),
        section("Computed minus measured", differences.markup(), "Below zero, the DEM's horizon is too low."),
        save_link(
            "comparison",
            ("azimuth_deg", "measured_deg", "computed_deg", "difference_deg"),
            zip(result.azimuths, result.measured, result.computed, errors),
        ),
    ]
    write_page(path, title, "".join(parts), settings, caveats=[*caveats, profile.prediction_note])


def write_distance_report(
    path: Path,
    rungs: list[DistanceError],
    advised: float,
    tolerance: float,
    extents: tuple[Extent, Extent],
    crs: str,
    is_covered: bool,
    caveats: list[str],
    settings: Mapping[str, object],
) -> None:
    """The `extents` are those that the advised distance and the farthest need. The terrain may not cover the second."""
    rows = [
        (
            distance_text(r.distance) + " (advised)" * (r.distance == advised),
            _interval(r.mean),
            _interval(r.deviation),
            f"{r.seconds * 1000:.2f}",
        )
        for r in rungs
    ]
    saved = [f"{name}{end}_deg" for name in ("mean_rmse", "deviation") for end in ("", "_low", "_high")]
    parts = [
        heading("Search distance"),
        section(
            f"Search to {distance_text(advised)}, in a DEM that covers this extent",
            _extent(extents[0]),
            f"Over the terrain that you gave, the horizon's mean error then stays within {tolerance:g}°. The extent is "
            f"your region with that distance round it, in {parse_crs(crs).GetName() if crs else 'DEM coordinates'}.",
        ),
        section(
            "Horizon error against distance and time",
            _error_plot(rungs, advised, tolerance),
            f"The error is the RMSE against the farthest search, for each of {len(rungs[0].errors)} sampled cells. "
            "A box holds half of them, and the orange box is the advised distance. Large dots are the mean, whose 95% "
            "interval must end under the tolerance. Each step up the axis is ten times the last.",
        ),
        section(
            farthest_words(rungs[-1].distance, is_covered),
            _extent(extents[1]),
            "A search that far needs this extent. Of what lies outside the DEM, nothing is known.",
        ),
        section(
            "Errors, with 95% BCa bootstrap intervals",
            table(("Distance", "Mean RMSE", "Its standard deviation", "ms per horizon"), rows),
        ),
        save_link(
            "search_distances",
            ("distance_m", *saved, "seconds_per_horizon"),
            ((r.distance, *r.mean, *r.deviation, r.seconds) for r in rungs),
        ),
    ]
    write_page(path, "Search distance", "".join(parts), settings, caveats=caveats)


def farthest_words(maximum: float, is_covered: bool) -> str:
    """What is known of the terrain beyond the longest search, and no more."""
    if is_covered:
        return f"Beyond {distance_text(maximum)}, none of the given terrain rises above the horizontal"
    return f"Terrain as high as that given could show from {distance_text(maximum)} away, but the DEM ends sooner"


def _extent(extent: Extent) -> str:
    return figures({name: f"{edge:.8g}" for name, edge in zip(("xmin", "ymin", "xmax", "ymax"), extent)}, boxed=False)


def _error_plot(rungs: list[DistanceError], advised: float, tolerance: float) -> str:
    """The axis is logarithmic, or a tolerance far under the worst errors would lie on zero."""
    lowest = int(np.floor(np.log10(tolerance / 10 or FINEST_ERROR)))

    def up(errors: Sequence[float] | np.ndarray) -> np.ndarray:
        return np.asarray(np.log10(np.maximum(errors, 10.0**lowest)))

    highest = max(float(up([tolerance, *(rung.errors.max() for rung in rungs)]).max()) + 0.3, lowest + 1)
    powers: dict[float, str] = {n: f"{'≤' * (n == lowest)}{10.0**n:g}°" for n in range(lowest, int(highest // 1) + 1)}
    labels = (f"{distance_text(r.distance).replace('.0 ', ' ')}\n{r.seconds * 1000:.1f} ms" for r in rungs)
    ticks = {float(n): label for n, label in enumerate(labels)}
    across, chosen = Axis(-0.6, len(rungs) - 0.4, ticks), [rung.distance for rung in rungs].index(advised)
    plot = Plot("The error at each distance", across, Axis(lowest - 0.1, highest, powers), 380, main_tick=chosen)
    for x, rung in enumerate(rungs):
        lower, median, upper = np.percentile(rung.errors, (25, 50, 75))
        usual = np.abs(rung.errors - (lower + upper) / 2) <= 2 * (upper - lower)  # within 1.5 boxes of the box
        whiskers = np.append(rung.errors[usual], (lower, upper))
        plot.line((x, x), up((whiskers.min(), whiskers.max())), BLUE)
        fill = "#f6c98a" if x == chosen else "#dbe9f4"
        plot.line(x + 0.3 * np.array([-1, 1, 1, -1, -1]), up((lower, lower, upper, upper, lower)), BLUE, fill)
        plot.line((x - 0.3, x + 0.3), up((median, median)), BLUE)
        plot.dots(np.full((~usual).sum(), x), up(rung.errors[~usual]), BLUE, radius=1.5)
        plot.dots([x], up([rung.mean.value]), ORANGE if x == chosen else "#1d2733", radius=4)
    plot.line((across.low, across.high), up((tolerance, tolerance)), ORANGE, dashed=True)
    plot.name_level(up([tolerance])[0], f"Tolerance {tolerance:g}°", ORANGE)
    return plot.markup()


def _interval(interval: Interval) -> str:
    return f"{interval.value:.3f}° ({interval.low:.3f} to {interval.high:.3f})"
