"""How the log's messages read in a report."""

import re

import pytest

from ridgeline.core.reports.caveats import in_plain_words
from ridgeline.core.reports.page import heading, write_page


@pytest.mark.parametrize(
    ("logged", "shown"),
    [
        (
            "a.tif ends early. Hills are missed. Give a wider DEM as SURROUNDINGS.",
            "a.tif ends early. Hills are missed.",
        ),
        ("BUILDINGS are 90 m tall. If that is feet, set BUILDING_HEIGHT_UNIT to 2.", "The buildings are 90 m tall."),
        (
            "SURFACE has cells of 2.5 m. The REPORT omits it.",
            "The surface model has cells of 2.5 m. The report omits it.",
        ),
        ("Some are under LOWEST_TREE. If so, it is wrong.", "Some are under the lowest tree. If so, it is wrong."),
        ("Some are on a wall: ROOF_A, AREA. Move them.", "Some are on a wall: ROOF_A, AREA."),
        ("“Border checkpoint” is in a crown.", "“Border checkpoint” is in a crown."),
        ("BUILDINGS: 3 are not in SURFACE: A_B.", "The buildings: 3 are not in the surface model: A_B."),
        ("Under 8 SECTORS cannot cover the sky.", "Under 8 sectors cannot cover the sky."),
        (
            "“St. Set DISTANCE” of MY_DEM.tif has no CRS, says ESA.",
            "“St. Set DISTANCE” of MY_DEM.tif has no CRS, says ESA.",
        ),
    ],
)
def test_cures_go_and_keys_become_words_but_names_stay(logged, shown):
    assert in_plain_words([logged]) == [shown]


def test_a_page_has_each_caveat_once_at_its_end_and_as_text(tmp_path):
    path = tmp_path / "page.html"
    caveats = ["“<b>” is far.", "", "“<b>” is far. Set DISTANCE.", "It rains.", "Without Numba, this is slow."]
    write_page(path, "Title", heading("Title") + "<p>Result</p>", {}, caveats=caveats)
    page = path.read_text("utf-8")
    assert re.findall("<li>(.*?)</li>", page) == ["“&lt;b&gt;” is far.", "It rains."]
    assert page.index('href="#caveats"') < page.index("Result") < page.index('id="caveats"')
    write_page(path, "Title", heading("Title"), {})
    assert "#caveats" not in path.read_text("utf-8")
