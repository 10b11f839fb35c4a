"""The reports, drawn and used in a real browser."""

import csv
import re
import shutil
from datetime import date
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from browser import Browser
from built import box, wkb_of
from crown_oracle import wood
from helpers import UTM, hills, write_dem
from pvlib.solarposition import get_solarposition
from weather_cases import write_epw, year

from ridgeline import core

pytestmark = pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not installed")
NAMES = ['=1+1,"x"', "<b id=planted>1</script>", "Zürich " * 30]
ZONE = "Europe/Zurich"


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    browser = Browser(tmp_path_factory.mktemp("browser"))
    yield browser
    browser.close()


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    """A report of sites on a plain at 100 m, with a wall 400 m high that stands 1.5 km to the east."""
    folder, heights = tmp_path_factory.mktemp("plain"), np.full((41, 41), 100.0)
    heights[:, 35] = 400
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        dem = write_dem(heights, 100, UTM, (500_000, 5.2e6))
        sites = [core.Site(500_000, 5.2e6 + 100 * n, name) for n, name in enumerate(NAMES)]
        found = core.horizon_profiles(dem, sites, bands=10, report="report.html", time_zone=ZONE)
    return folder / "report.html", found


def rows_of(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def pick(browser, day):
    browser.each(".date", f"(node.value = '{day}', node.dispatchEvent(new Event('input')))")
    return browser.each(".day")[0]


def place_of(browser, label):
    """Of a text in the panorama, on the screen."""
    browser.each(".panorama", "node.scrollIntoView()")
    script = "[node.textContent, node.getBoundingClientRect().toJSON()]"
    box = next(box for text, box in browser.each(".panorama text", script) if text == label)
    return box["x"] + box["width"] / 2, box["y"]


def test_the_page_draws_its_pictures_and_keeps_names_as_text(browser, plain):
    browser.open(plain[0])
    browser.each("#sites tbody tr:nth-child(2)", "node.click()")
    assert browser.each("#shown h1") == [f"Horizon of {NAMES[1]}"] and not browser.each("#planted")
    (page,) = browser.each("#shown", "node.innerHTML")
    assert "NaN" not in page and "<td>Dec</td>" in page
    assert len(re.findall(r'Z" fill="rgb', page)) == 10 + 1  # the depth bands, and the sky plot's terrain
    assert len(re.findall(r'Z" fill="#(f9b52e|fffdd9)', page)) == 2  # sunny times, and the best angles
    assert all("clear sky" in text for text in browser.each("#shown > * > .figures div")[-3:])
    loaded = [sent["request"]["url"] for sent in browser.seen("Network.requestWillBeSent")]
    assert [url for url in loaded if not url.startswith("data:")] == [plain[0].as_uri()]


def test_a_dem_without_a_crs_gives_pictures_without_a_sun(browser):
    sites = [core.Site(n, 0) for n in range(30)]
    core.horizon_profiles(write_dem(hills((40, 40)), 30, None, (0, 0)), sites, bands=10, report="report.html")
    browser.open("report.html")
    (text,), (page,) = browser.each("main", "node.innerText"), browser.each("#shown", "node.innerHTML")
    assert "Page 1 of 3" in text and not re.search("sun|weather|clear sky|date", text, re.I)
    assert "NaN" not in page and len(re.findall(r'Z" fill="rgb', page)) == 10 + 1


def test_the_panorama_zooms_turns_and_tells_distance_and_height(browser, plain):
    browser.open(plain[0])
    (east, y), (south_east, _) = place_of(browser, "E"), place_of(browser, "SE")
    browser.mouse("Moved", east, y - 200)
    assert browser.each(".readout") == ["Azimuth 90.0°: the horizon is at 11.24°, 1.5 km away and 400 m high."]
    for count in (1, 2):
        for kind in ("Pressed", "Released"):
            browser.mouse(kind, east, y - 200, button="left", clickCount=count)
    assert place_of(browser, "E")[0] == pytest.approx(east, abs=2)
    assert place_of(browser, "SE")[0] - east == pytest.approx(2 * (south_east - east), abs=3)
    for kind, x in (("Pressed", east), ("Moved", east + 150), ("Released", east + 150)):
        browser.mouse(kind, x, y - 200, button="left", clickCount=1)
    assert place_of(browser, "E")[0] == pytest.approx(east + 150, abs=2)
    browser.each(".whole", "node.click()")
    assert place_of(browser, "SE")[0] == south_east


def test_two_fingers_zoom_the_panorama(browser, plain):
    browser.open(plain[0], width=375)
    (east, y), (south, _) = place_of(browser, "E"), place_of(browser, "S")
    for kind, xs in (("Start", (150, 200)), ("Move", (150, 250)), ("End", ())):
        fingers = [{"x": x, "y": y - 100, "id": n} for n, x in enumerate(xs)]
        browser.ask("Input.dispatchTouchEvent", type=f"touch{kind}", touchPoints=fingers)
    assert place_of(browser, "S")[0] - place_of(browser, "E")[0] == pytest.approx(2 * (south - east), abs=3)


def test_a_picked_date_has_the_sun_of_pvlib_at_its_labelled_hours(browser, plain):
    browser.open(plain[0])
    site, day = plain[1][0], f"{date.today().year + 1}-08-10"
    words = pick(browser, day)
    minutes = pd.date_range(f"{day} 00:00:30", periods=1440, freq="min", tz=ZONE)
    sun = get_solarposition(minutes, site.lat, site.lon, altitude=100)
    horizon = np.interp(sun.azimuth, site.azimuths, np.maximum(site.horizon.elevations, 0), period=360)
    expected = [np.flatnonzero(sun.apparent_elevation > limit)[end] for limit in (horizon, 0) for end in (0, -1)]
    told = [60 * int(hour) + int(minute) for hour, minute in re.findall(r"(\d\d):(\d\d)", words)]
    assert told == pytest.approx(expected, abs=1) and told[0] > told[2] + 45
    (east, _), (south, _), (nine, _) = (place_of(browser, label) for label in ("E", "S", "9"))
    assert 90 + 90 * (nine - east) / (south - east) == pytest.approx(sun.azimuth.iloc[9 * 60], abs=0.5)
    assert pick(browser, "1990-01-01").startswith("Pick a date from")


def test_saved_files_have_the_profiles_and_keep_names_as_text(browser, plain):
    browser.open(plain[0])
    figures = rows_of(browser.download("#picker [data-save=figures]"))
    assert [row["site"] for row in figures] == [f"'{NAMES[0]}", *(site.name for site in plain[1][1:])]
    assert [float(row["sky_view_factor"]) for row in figures] == pytest.approx([s.svf for s in plain[1]], abs=1e-5)
    saved, horizon = browser.download("#shown [data-save=horizon]"), plain[1][0].horizon
    table = pd.read_csv(saved)
    assert saved.name == "horizon__1_1_x_.csv"
    assert table.horizon_deg.values == pytest.approx(horizon.elevations, abs=0.0051)
    assert table.distance_m.values == pytest.approx(horizon.distances, rel=1e-3)
    assert table.height_m.values == pytest.approx(horizon.heights, abs=0.06)
    months = rows_of(browser.download("#picker [data-save=months]"))
    assert len(months) == 36 and "clear sky" in months[0]["sky"]


def test_printing_gives_the_table_and_a_page_for_each_site_that_was_found(browser, plain):
    def pages(**paper):
        return len(re.findall(rb"/Type /Page\b", browser.pdf(**paper)))

    browser.open(plain[0], width=375)
    assert pages() == 1 + len(NAMES)
    browser.ask("Emulation.setEmulatedMedia", media="print")
    browser.run("dispatchEvent(new Event('beforeprint'))")
    spilling = browser.each("#paper section", "node.scrollHeight > node.clientHeight + 2")
    browser.ask("Emulation.setEmulatedMedia", media="")
    assert spilling and not any(spilling)
    browser.each("#search", "(node.value = 'planted', node.dispatchEvent(new Event('input')))")
    assert pages(paperWidth=8.27, paperHeight=11.69) == 2


def test_text_keeps_its_size_on_a_phone(browser, plain):
    dem = write_dem(hills((40, 40)), 30, UTM, (0, 5e6))
    core.intervisibility(dem, [core.Site(-400, 5e6), core.Site(400, 5e6)], report="links.html")
    for page in (plain[0], "links.html"):
        browser.open(page, width=375)
        boxes = browser.each("svg text", "node.getBoundingClientRect().toJSON()")
        boxes = [box for box in boxes if box["width"]]
        assert len(boxes) > 6 and all(box["height"] >= 12 and 0 <= box["left"] < box["right"] <= 375 for box in boxes)
        assert browser.run("document.documentElement.scrollWidth") == 375


def test_a_picked_date_counts_the_sun_through_leaves(browser):
    trees = core.Canopy(
        write_dem(wood((24, 40), cover=0.15), 2, UTM, (500_000, 5.2e6), name="trees.tif"), leaf_density=0.5
    )
    given = core.Scene(write_dem(np.zeros((24, 40)), 2, UTM, (500_000, 5.2e6)), canopy=trees)
    (site,) = core.horizon_profiles(given, (500_000, 5.2e6), report="report.html", time_zone=ZONE)
    browser.open("report.html")
    day = f"{date.today().year}-06-10"
    hours = float(re.search(r"([\d.]+) h of sun", pick(browser, day))[1])
    assert hours == pytest.approx(site.sun_times(day).hours.iloc[0], abs=0.15)
    assert len(set(browser.each(".panorama .crowns", "node.getAttribute('opacity')"))) > 10


@pytest.fixture(scope="module")
def passes(tmp_path_factory):
    """A report of 14 sites in a row. The first has a tower 200 m to its south, and the others lie ever farther east."""
    folder, heights = tmp_path_factory.mktemp("passes"), np.zeros((41, 81))
    heights[30, 9:12] = 600
    names = ["Tower", *(f"Pass {n}" for n in range(11)), "Flüela & Co", "Løkken"]
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        dem = write_dem(heights, 20, UTM, (500_000, 5.2e6))
        sites = [core.Site(499_400 + 100 * n, 5.2e6, name) for n, name in enumerate(names)]
        panel = core.Receiver(tilt=70, azimuth=180)
        core.horizon_profiles(
            dem, sites, report="report.html", report_date="2019-12-20", time_zone=ZONE, receiver=panel
        )
    return folder / "report.html"


def shown(browser):
    return browser.each("#shown h1")[0].removeprefix("Horizon of "), browser.each(".date", "node.value")[0]


def test_a_reload_back_and_a_shared_address_keep_the_site_and_the_date(browser, passes):
    browser.open(passes)
    assert browser.each("h1", "node.innerText")[0] == "Horizons of 14 sites" and shown(browser) == (
        "Tower",
        "2019-12-20",
    )
    browser.each("#sites tbody tr:nth-child(3)", "node.click()")
    pick(browser, "2020-03-01")
    browser.each("#on", "node.click()")
    browser.each("#sites tbody tr:nth-child(3)", "node.click()")
    browser.each("#shown a", "node.click()")
    browser.reload()
    assert shown(browser) == ("Flüela & Co", "2020-03-01") and browser.each("[aria-current] button") == ["Flüela & Co"]
    fragment = browser.run("location.hash")
    for steps, expected in (
        (-1, ("Pass 1", "2020-03-01")),
        (-1, ("Tower", "2019-12-20")),
        (1, ("Pass 1", "2020-03-01")),
    ):
        browser.go(steps)
        assert shown(browser) == expected
    browser.open(passes, fragment=fragment)
    assert shown(browser) == ("Flüela & Co", "2020-03-01")
    browser.open(passes, fragment="#site=Nowhere&date=2020-02-31")
    assert shown(browser) == ("Tower", "2019-12-20")


def test_sites_are_sorted_found_and_chosen_by_keyboard(browser, passes):
    browser.open(passes)
    browser.tab_to("Sky view factor")
    assert browser.press("Enter") == "Sky view factor ▴" and browser.press("Enter") == "Sky view factor ▾"
    assert browser.each("#sites td button")[0] == "Løkken" and browser.each("[aria-sort]", "node.ariaSort") == [
        "descending"
    ]
    browser.tab_to("Flüela")
    assert browser.press("Enter") == "Horizon of Flüela & Co"
    browser.tab_to("The horizon all round")
    browser.press("+")
    assert browser.each(".readout")[0].startswith("Azimuth 180.0°") and browser.each(".farther", "node.disabled") == [
        False
    ]
    browser.tab_to("Choose another site")
    assert browser.press("Enter") == "Flüela & Co"
    for typed, name in (("fluela", "Flüela & Co"), ("LOKK", "Løkken")):
        browser.each("#search", "node.select()")
        browser.ask("Input.insertText", text=typed)
        assert browser.each("#sites td button") == [name]


def test_names_stay_in_sight_on_a_phone(browser, passes):
    browser.open(passes, width=375)
    assert browser.each("#picker .scroll", "(node.scrollLeft = 500, node.scrollLeft)")[0] > 200
    assert all(0 <= left < 40 for left in browser.each("#sites td button", "node.getBoundingClientRect().left"))


def test_the_headline_has_the_panels_loss_and_both_losses_are_saved(browser, passes):
    browser.open(passes)
    saved = rows_of(browser.download("#shown [data-save=figures]"))[0]
    panel, level = (f"{float(saved[key]):.1f} %" for key in ("panel_loss_percent", "loss_percent"))
    assert panel != level and panel == browser.each("#shown > * > .figures b")[-1] == browser.each(".panel b")[2]
    assert browser.each(".year td")[-1] == level and level not in browser.each(".figures b")


def test_a_day_names_each_spell_of_sun_and_its_path_lies_on_top(browser, passes):
    browser.open(passes)
    words = browser.each(".day")[0].partition("With an open")[0]
    _, end, begin, _ = re.findall(r"\d\d:\d\d", words)
    assert "11:30" < end < "12:10" and "12:30" < begin < "13:10"  # the tower is 11° wide, and noon is at 12:21
    strokes = browser.each(
        ".panorama path[stroke-width='3'], .panorama path[stroke-width='2']", "node.getAttribute('stroke')"
    )
    assert len(strokes) == 4 and strokes[-1] in browser.each("#shown .legend .line", "node.getAttribute('style')")[0]


def test_a_site_has_its_caveats_once_in_plain_words(browser, tmp_path):
    dem = write_dem(hills((40, 40)), 5, UTM, (500_000, 5.2e6))
    sites = [core.Panel(500_000, 5.2e6, "Good"), core.Panel(500_010, 5.2e6, "Odd", tilt=30)]
    weather = write_epw(year(), place=(11.5, 48.1))
    core.horizon_profiles(dem, sites, report="report.html", weather=weather, time_zone="UTC")
    for name in ("Good", "Odd"):
        browser.open("report.html", fragment=f"#site={name}")
        caveats, (text,) = browser.each("#caveats li"), browser.each("main", "node.innerText")
        assert all(text.count(caveat) == 1 for caveat in caveats) and not re.search(
            "SURROUNDINGS|BETA|[A-Z]_[A-Z]", text
        )
        assert re.search(r"is 2\d\d\.?\d? km away", " ".join(caveats)) and ("no shielding" in text) == (name == "Odd")
    assert [head for head in browser.each(".monthly th") if "hours" in head] == ["Sun hours without clouds"]
    assert "Sun by month" in browser.each("#shown h2")


def every_report():
    """A name, and the job that writes it."""
    dem, (x, y) = write_dem(hills((40, 40)), 30, UTM, (500_000, 5.2e6)), (500_000, 5.2e6)
    points = [core.Site(x - 400, y), core.Site(x + 400, y)]
    Path("measured.csv").write_text("azimuth,elevation\n0,5\n90,6\n180,7\n270,8\n")
    town = core.Scene(dem, buildings=core.Buildings([wkb_of([box(x, y, x + 20, y + 20)])], [200], ["House"]))
    yield "site", partial(core.horizon_profiles, dem, points[:1])
    yield "sites", partial(core.horizon_profiles, dem, points)
    yield "comparison", partial(core.compare_horizon, dem, points[0], "measured.csv", origin=1)
    yield "distance", partial(core.search_distance, dem, samples=5)
    yield "links", partial(core.intervisibility, dem, points)
    yield "buildings", partial(core.building_sun, town, start="2025-03-21")
    garden, tower = (wkb_of([box(x, y + north, x + 60, y + north + 60)]) for north in (0, -90))
    proposed = core.Buildings([tower], [40], ["Tower"])
    yield "areas", partial(core.area_sun, dem, [garden], start="2025-03-21", proposed=proposed, time_zone=ZONE)
    turbines = [core.Structure(x, y, hub_height=100, rotor_diameter=100)]
    yield "flicker", partial(core.shadow_flicker, dem, turbines, points)
    yield "panorama", partial(core.panorama, dem, points[:1], structures=turbines, distance=900)


def test_the_tab_key_passes_every_control_of_every_report_and_leaves_the_page(browser):
    controls = "a, button:enabled, input, select, summary, [tabindex='0']"
    clickable = "node.checkVisibility() && getComputedStyle(node).cursor == 'pointer'"
    for name, write in every_report():
        write(report=f"{name}.html")
        browser.open(f"{name}.html")
        browser.run("addEventListener('focusin', ({ target }) => (target.wasReached = true))")
        browser.tab_to("Made by Ridgeline")
        assert not any(browser.each(controls, "node.checkVisibility() && !node.wasReached && node.outerHTML")), name
        by_mouse_alone = f"{clickable} && !node.closest(`{controls}, tr:has(button)`) && !node.querySelector('button')"
        assert not any(browser.each("main *", f"{by_mouse_alone} && node.outerHTML")), name
        (text,) = browser.each("main", "node.innerText")
        assert len(browser.each(".caveats")) <= 1 and not re.search(r"SURROUNDINGS|[A-Z]_[A-Z]|BETA", text), name
