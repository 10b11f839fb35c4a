"""The search distance report, and the data that reports without a script carry."""

import base64
import re

import numpy as np
import pytest

from ridgeline.core.reports.page import save_link
from ridgeline.core.reports.studies import write_distance_report
from ridgeline.core.sites.studies import DistanceError, Interval


def saved(markup):
    return base64.b64decode(re.search(r'base64,([^"]*)', markup)[1]).decode("utf-8-sig").splitlines()


def distance_report(path, tolerance, errors=(10.0, 0.1, 0.0)):
    rungs = [
        DistanceError(
            1000.0 * (n + 1), np.full(5, error), Interval(error, error, error), Interval(0.0, 0.0, 0.0), 0.001
        )
        for n, error in enumerate(errors)
    ]
    extents = (111, 222, 333, 444), (11, 22, 555, 666)
    write_distance_report(path, rungs, 2000.0, tolerance, extents, "EPSG:32632", True, [], {})
    return path.read_text("utf-8")


def test_the_advised_extent_leads_and_the_tolerance_stands_clear_of_the_axis(tmp_path):
    page = distance_report(tmp_path / "report.html", 0.1)
    assert re.findall(r"<b>(\d+)</b>", page)[:4] == ["111", "222", "333", "444"] and "UTM zone 32N" in page
    worst, advised, zero = map(float, re.findall(r'cy="([\d.]+)%" r="4"', page))
    assert float(re.search(r'y="([\d.]+)%"[^>]*>Tolerance 0.1°', page)[1]) == advised
    assert zero - advised == pytest.approx((advised - worst) / 2, abs=0.02) and zero - advised > 25
    assert saved(page)[2] == "2000,0.1,0.1,0.1,0,0,0,0.001"


def test_no_tolerance_and_no_error_still_give_a_plot(tmp_path):
    page = distance_report(tmp_path / "report.html", 0.0, errors=(0.0, 0.0))
    assert "≤0.001°" in page and not re.search(r"\b(nan|inf)\b", page)


def test_saved_names_stay_text_and_numbers_stay_numbers():
    rows = [("=A1", -1.5), ('Zürich, "Nord"', np.nan)]
    assert saved(save_link("links", ("name", "value"), rows)) == ["name,value", "'=A1,-1.5", '"Zürich, ""Nord""",']
