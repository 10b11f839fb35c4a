"""Links against R3, the viewshed, geographiclib and cases worked by hand."""

import dataclasses
import re

import numpy as np
import pytest
from helpers import LOCAL, UTM, Log, hills, python, read, write_dem, xy
from oracles import World

from ridgeline import core
from ridgeline.core import InputError, Observer, Resources, Search, Site, TooLargeError

TIE = 0.005  # metres: the line is followed to a millimetre or two, over slopes of up to 70°
GRIDS = {
    "utm": (UTM, 30.0, (700_000, 5_200_000)),
    "lon/lat": ("EPSG:4326", 1 / 3600, (9.8, 46.8)),
    "coarse and far north": ("EPSG:4326", (0.03, 0.004), (20, 79)),
    "oblong": (LOCAL, (10.0, 30.0), (0, 0)),
    "round the pole": ("EPSG:3031", 100.0, (0, 0)),
}


def link(dem, sites, targets=None, curvature=True, refraction=0.13, distance=0, **options):
    search = Search(distance=distance, observer_height=1.7, curvature=curvature, refraction=refraction)
    return core.intervisibility(dem, sites, targets, search=search, **options)


def scattered(dem, count, shape, seed=0):
    random = np.random.default_rng(seed)
    cells, heights = random.uniform(0, np.subtract(shape, 1), (count, 2)), random.uniform(1, 60, count)
    return [Site(*xy(dem, *cell), f"p{n}", height) for n, (cell, height) in enumerate(zip(cells, heights))]


def knife_edge(height=30.0):
    """Flat ground, with a wall 2 km from x = −2500 and 3 km from x = 2500."""
    heights = np.zeros((5, 501))
    heights[:, 200] = height
    return write_dem(heights)


@pytest.mark.parametrize("grid", GRIDS)
def test_links_are_r3s_and_the_viewsheds(grid):
    crs, cell, centre = GRIDS[grid]
    dem = write_dem(hills((45, 55), 200, seed=3, roughness=1.5), cell, crs, centre)
    source, inner = Observer(*xy(dem, 20.37, 31.81), height=25, target_height=2), np.s_[1:-1, 1:-1]
    targets = [Site(*xy(dem, row, col)) for row in range(1, 44) for col in range(1, 54)]
    links = link(dem, [source], targets, target_height=2)
    margins = World(dem).r3_margin(20.37, 31.81, 25, 2, 0.13)[inner].ravel()
    core.viewshed(dem, [source], output="seen.tif", height_needed="needed.tif")
    sure = ~(np.abs(links.clearance) < TIE)
    assert sure.mean() > 0.995 and 0.1 < links.visible.mean() < 0.9
    assert (links.visible == (margins >= 0))[sure].all()
    assert (links.visible == read("seen.tif")[inner].ravel())[sure].all()
    # R3's margin is a tangent, which the distance turns into the height that a hidden target lacks.
    lacking = np.maximum(read("needed.tif")[inner].ravel() - 2, 0)
    np.testing.assert_allclose(links.raise_target, lacking, atol=0.03, rtol=1e-3)
    np.testing.assert_allclose(links.raise_target, np.maximum(-margins * links.distance, 0), atol=0.03, rtol=2e-3)


def test_swapping_the_ends_changes_nothing():
    dem = write_dem(hills((80, 80), 400), 1 / 1200, "EPSG:4326", (9.8, 46.8))
    ones, others = scattered(dem, 12, (80, 80)), scattered(dem, 9, (80, 80), seed=1)
    there, back = link(dem, ones, others, frequency=900), link(dem, others, ones, frequency=900)
    turned = np.arange(108).reshape(9, 12).T.ravel()
    for name in ("distance", "visible", "clearance", "fresnel", "obstacle_x", "obstacle_y", "obstacle_height"):
        np.testing.assert_equal(getattr(there, name), getattr(back, name)[turned])
    np.testing.assert_equal(there.raise_source, back.raise_target[turned])
    np.testing.assert_allclose(there.obstacle_distance, (back.distance - back.obstacle_distance)[turned], atol=1e-6)
    assert 0 < there.visible.mean() < 1


def test_either_raise_is_just_enough():
    dem = write_dem(hills((80, 80), 900) + 2000, 90, UTM, (600_000, 5e6))
    source, *targets = scattered(dem, 30, (80, 80))
    links = link(dem, [source], targets)
    raised = [dataclasses.replace(one, height=one.height + more) for one, more in zip(targets, links.raise_target)]
    assert (~links.visible).sum() > 5 and (links.raise_source[links.visible] == 0).all()
    np.testing.assert_allclose(link(dem, [source], raised).clearance[~links.visible], 0, atol=1e-6)
    worst = links.raise_source.argmax()
    higher = dataclasses.replace(source, height=source.height + links.raise_source[worst])
    again = link(dem, [higher], targets)
    assert again.visible.all() and again.clearance[worst] == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize(("curvature", "bulge"), [(False, 0.0), (True, 0.35277)])
def test_a_knife_edge_worked_by_hand(curvature, bulge):
    """At 2.4 GHz the radius is √(0.124914 · 2000 · 3000 / 5000) = 12.2432 m; the bulge, 0.75 · 2000 · 3000 / 2R."""
    ends = [Site(-2500, 0, height=50), Site(2500, 0, height=20)]
    links = link(knife_edge(), ends, curvature=curvature, refraction=0.25, frequency=2400)
    assert links.clearance[0] == pytest.approx(38 - 30 - bulge, abs=1e-3)
    assert links.fresnel[0] == pytest.approx((8 - bulge) / 12.2432, abs=1e-4)
    found = links.obstacle_x, links.obstacle_y, links.obstacle_distance, links.obstacle_height, links.azimuth
    assert np.ravel(found) == pytest.approx([-500, 0, 2000, 30, 90], abs=1e-3)
    blocked = link(knife_edge(44), ends, curvature=curvature, refraction=0.25)
    assert not blocked.visible[0] and np.isnan(blocked.fresnel[0])
    assert blocked.raise_source[0] == pytest.approx((6 + bulge) / 0.6, abs=2e-3)
    assert blocked.raise_target[0] == pytest.approx((6 + bulge) / 0.4, abs=2e-3)


def test_distances_and_paths_are_geographiclibs_across_the_date_line():
    geodesic = pytest.importorskip("geographiclib.geodesic").Geodesic.WGS84
    heights = np.zeros((60, 3600))
    heights[:, 0] = 6000
    dem = write_dem(heights, crs="EPSG:4326", transform=(-180, 0.1, 0, 73, 0, -0.1))
    sources = [Site(175.2, 70.3, height=3000), Site(179.1, 68.0, height=9000)]
    links = link(dem, sources, [Site(-171.4, 71.9, height=2e4)])
    for number, site in enumerate(sources):
        truth = geodesic.InverseLine(site.y, site.x, 71.9, -171.4)
        assert (links.distance[number], links.azimuth[number]) == pytest.approx((truth.s13, truth.azi1), abs=1e-6)
        place = truth.Position(links.obstacle_distance[number], geodesic.STANDARD | geodesic.LONG_UNROLL)
        found = links.obstacle_x[number], links.obstacle_y[number]
        assert found == pytest.approx((place["lon2"], place["lat2"]), abs=1e-7)
        assert (found[0], links.x[number, 1]) == pytest.approx((180.05, 188.6))


def test_pairs_come_in_order_whatever_the_threads_and_blocks(monkeypatch):
    dem, log = write_dem(hills((90, 70), 300), 30, UTM, (600_000, 5e6)), Log()
    sites = scattered(dem, 40, (90, 70))
    every, (first, second) = link(dem, sites), np.triu_indices(40, 1)
    assert list(zip(every.source, every.target)) == [(f"p{a}", f"p{b}") for a, b in zip(first, second)]
    monkeypatch.setattr("ridgeline.core.jobs.intervisibility.LINKS_AT_A_TIME", 37)
    monkeypatch.setattr("ridgeline.core.visibility.links.pairs.CANDIDATES_AT_A_TIME", 200)
    monkeypatch.setattr("ridgeline.core.visibility.links.survey.BLOCK_CELLS", (400, 400))
    parts = []
    assert link(dem, sites, distance=1200, each=parts.append, resources=Resources(3), feedback=log) is None
    near, found = every.distance <= 1200, core.Links.joined(parts)
    assert len(parts) > 5 and log.said(f"{near.sum()} of 780 pairs") and not log.warnings
    assert (found.target == every.target[near]).all()
    np.testing.assert_allclose(found.clearance, every.clearance[near], atol=1e-8)


def test_heights_are_given_and_reported_in_the_dems_datum():
    geoid = write_dem(np.full((9, 9), 48.0), 1, "EPSG:4326", (9, 0), name="geoid.tif")
    dem, ends = core.DemSource(knife_edge(), geoid=geoid), [Site(-2500, 0, height=50, absolute=True), Site(2500, 0)]
    links = link(dem, ends, curvature=False, report="links.html")
    assert (links.obstacle_height[0], links.clearance[0]) == pytest.approx((30, 0.6 * 50 + 0.4 * 1.7 - 30), abs=1e-3)


def test_another_target_height_gives_a_link_either_way():
    sites = [Site(-2500, 0, "a"), Site(2500, 0, "b")]
    assert len(link(knife_edge(), sites, target_height=1.7)) == 1
    links = link(knife_edge(), sites, target_height=60)
    assert list(zip(links.source, links.target, links.visible)) == [("a", "b", False), ("b", "a", True)]


def test_bad_points_are_named_and_voids_are_told():
    heights = np.zeros((21, 21))
    heights[:, 10] = np.nan
    dem, log = write_dem(heights), Log()
    sites = [Site(-80, 0), Site(0, 0, "wet"), Site(900, 0, "far"), Site(80, 0), Site(80, 0), Site(70, 9, "odd", -3)]
    links = link(dem, sites, feedback=log, frequency=100)
    assert all(log.warned(words) for words in ("“wet”", "“far”", "“odd”", "2 of the links pass over voids"))
    assert links.visible.all() and links.over_void.tolist() == [True, True, False]
    assert links.distance[2] == 0 and np.isnan([links.clearance[2], links.fresnel[2]]).all()
    for arguments, options, words in (
        ([sites[:3]], {}, "only one usable point"),
        ([sites, sites[1:3]], {}, "TARGETS: No point can be used"),
        ([sites[:4]], {"distance": 100}, "No two points lie within 100 m"),
        ([sites], {"frequency": 0}, "FREQUENCY"),
    ):
        with pytest.raises(InputError, match=words):
            link(dem, *arguments, **options)


def test_too_many_pairs_are_refused_before_any_is_examined():
    dem, log = write_dem(np.zeros((20, 20))), Log()
    with pytest.raises(TooLargeError, match=r"12,497,500 pairs.*DISTANCE"):
        link(dem, [Site(x, 0) for x in np.linspace(-90, 90, 5000)], resources=Resources(memory=50), feedback=log)
    assert log.shares == [0.0]


def test_the_report_draws_the_terrain_and_the_zone(tmp_path):
    ends = [Site(-2500, 0, "<b>mast</b>", 50), Site(2500, 0, height=20)]
    link(knife_edge(), ends, curvature=False, frequency=2400, report="links.html")
    page = (tmp_path / "links.html").read_text("utf-8")
    assert "&lt;b&gt;mast" in page and "<b>mast" not in page and "leaves 65% of the zone" in page
    _, ground, zone, *_, line = (
        np.array([point.split(",") for point in points.split()], float)
        for points in re.findall(r'<polyline points="([^"]*)"', page)
    )
    (left, high), (right, low) = line
    per_metre, peak = (low - high) / 30, ground[ground[:, 1].argmin()]
    assert peak == pytest.approx((left + 0.4 * (right - left), low - 10 * per_metre), abs=0.2)
    assert np.ptp(zone[np.abs(zone[:, 0] - (left + right) / 2) < 1, 1]) / per_metre == pytest.approx(24.99, abs=0.1)


def test_without_numba_the_same_links_are_found():
    dem = write_dem(hills((30, 30), roughness=1.4))
    code = "import ridgeline.core as c; print(c.intervisibility('dem.tif', [c.Site(-99, 4), c.Site(80, 61)]).clearance)"
    slow = python(code, hide=["numba"])
    assert float(slow.stdout.strip("[]\n")) == pytest.approx(link(dem, [Site(-99, 4), Site(80, 61)]).clearance[0])


def test_links_give_their_ends_heights_and_angles():
    dem = write_dem(1000 + hills((40, 40), 1500), 1000)
    world, cells, heights = World(dem), [(3, 5), (36, 30)], [30, 80]
    links = link(dem, [Site(*xy(dem, *cell), height=height) for cell, height in zip(cells, heights)], refraction=0.25)
    for end, own, other in (("source", 0, 1), ("target", 1, 0)):
        east, north, up = world.seen_from(*cells[own], heights[own], 0.25, heights[other])[cells[other]]
        angle = np.degrees(np.arctan2(up, np.hypot(east, north)))
        found = [getattr(links, f"{end}_{what}")[0] for what in ("height", "altitude", "elevation")]
        assert found == pytest.approx([heights[own], world.heights[cells[own]] + heights[own], angle], abs=3e-4)


def test_the_report_explains_a_blocked_radio_link_and_keeps_its_caveats_together(tmp_path):
    heights = np.zeros((3, 101))
    heights[:, [5, 50, 70]] = 27, 29, np.nan
    sites = [Site(-500, 0, height=20), Site(500, 0, height=20), Site(9000, 0, "far")]
    core.intervisibility(write_dem(heights), sites, frequency=2400, report="links.html")
    body, caveats = (tmp_path / "links.html").read_text("utf-8").split("<h2>Caveats</h2>")
    assert "<td>20.0 m, 20.0 m</td>" in body and "<td>none</td>" in body and "7.0 m above the line" in body
    assert "The least clearance, -9.0 m, is at another place" in body and "wider there" in body
    listed = caveats.partition("</ul>")[0]
    for words in ("“far”", "pass over voids", "For radio, 0.25", "The zone needs more"):
        assert words in listed and words not in body
    assert not re.search("[A-Z]{4}|over_void", listed)
