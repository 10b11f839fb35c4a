"""Weather through the Processing registry."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from grid_cases import days, era5, write
from helpers import write_dem
from in_qgis import TEMPORARY, Run, to_load, vector
from osgeo import gdal
from qgis.analysis import QgsNativeAlgorithms
from qgis.core import (
    QgsApplication,
    QgsFeatureRequest,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingModelAlgorithm,
    QgsRasterLayer,
    QgsRectangle,
)
from weather_cases import ALPS, perez, plain, write_epw, write_table, year

from ridgeline.tools.package import ROOT

POINT = f"POINT({ALPS[0]} {ALPS[1]})"
FIELDS = {"NAME_FIELD": "name", "TILT_FIELD": "tilt", "AZIMUTH_FIELD": "facing"}


@pytest.fixture
def june():
    """A table in summer time, which it does not name."""
    weather = year().loc["2021-06-01":"2021-06-03"]
    path = Path(write_table(weather.shift(2, "h").tz_localize(None))).absolute()
    return weather, {"INPUT": plain(), "WEATHER": str(path), "TIME_ZONE": "Europe/Zurich", "ALBEDO": 0.5}


def panels(copies=1):
    rows = [(POINT, "east wall", 90, 90), (POINT, "roof", None, None)] * copies
    return vector("Point?crs=EPSG:4326&field=name:string&field=tilt:double&field=facing:double", *rows)


def test_panels_take_their_angles_from_fields_and_go_to_a_csv(june):
    weather, given = june
    path = str(Path("series.csv").absolute())
    run = Run("irradiance", **given, **FIELDS, POINTS=panels(), TILT=20, OUTPUT=path, SUMMARY=TEMPORARY)
    table = pd.read_csv(run.results["OUTPUT"], index_col="time", parse_dates=True)
    years = [row for row in run.layer("SUMMARY").getFeatures() if not row["month"]]
    assert [(row["site"], row["tilt"], row["azimuth"]) for row in years] == [("east wall", 90, 90), ("roof", 20, 180)]
    for row in years:
        expected = perez(weather, row["tilt"], row["azimuth"], 0.5).total
        assert (table.total[table.site == row["site"]] - expected).abs().mean(skipna=False) < 0.5
        assert row["total"] == pytest.approx(expected.sum() / 1000, rel=0.003)
        assert row["sun_hours"] == pytest.approx(table.sun_minutes[table.site == row["site"]].sum() / 60, abs=0.01)
        assert "weather.csv" in row["sky"]


def test_a_grid_is_in_utc_whatever_the_dialogs_zone_and_a_map_records_how_it_was_read():
    given = {"INPUT": plain(), "WEATHER": str(Path(write(era5())).absolute()), "TIME_ZONE": "Europe/Zurich"}
    sums = Run("irradiance", **given, POINTS=panels(), TILT=0, SUMMARY=TEMPORARY).layer("SUMMARY")
    assert next(sums.getFeatures())["total"] == pytest.approx(days().ghi.sum() / 1000, rel=0.003)
    run = Run("sunhours", **given, START="2021-06-01", END="2021-06-10", IRRADIATION=TEMPORARY)
    written = gdal.Open(run.results["IRRADIATION"])
    assert written.ReadAsArray()[2, 2] == pytest.approx(days().ghi.sum() / 1000, rel=0.015)
    assert "“ssrd” in J m**-2" in written.GetMetadata()["WEATHER_TAKEN"]


@pytest.mark.parametrize(("copies", "provider"), [(1, "memory"), (2, "ogr")])
def test_a_temporary_series_has_typed_fields_and_stays_out_of_memory_if_large(june, copies, provider):
    weather, given = june
    layer = Run("irradiance", **given, **FIELDS, POINTS=panels(copies), OUTPUT=to_load()).layer("OUTPUT")
    rows = list(layer.getFeatures())
    assert (layer.providerType(), len(rows)) == (provider, 2 * copies * len(weather))
    assert rows[7]["time"].toSecsSinceEpoch() == weather.index[7].timestamp() and rows[7]["shaded"] is False
    assert rows[7]["total"] == pytest.approx(perez(weather, 90, 90, 0.5).total.iloc[7], abs=1)


def test_sunhours_gives_the_parts_within_a_window(june):
    weather, given = june
    outputs = dict.fromkeys(("HOURS", "IRRADIATION", "BEAM", "DIFFUSE", "REFLECTED"), TEMPORARY)
    options = {"START": "2021-06-02", "FROM_TIME": "10:00", "TO_TIME": "14:00", "RECEIVER": 3, "TILT": 60}
    run = Run("sunhours", **given, **options, **outputs)
    expected = perez(weather, 60, 180, 0.5).loc["2021-06-02 08:00":"2021-06-02 11:59"].sum() / 1000
    assert run["HOURS"] == pytest.approx(4, abs=0.01)
    for key, part in zip(list(outputs)[1:], ("total", "beam", "diffuse", "reflected")):
        assert run[key] == pytest.approx(expected[part], rel=0.01)
    assert "120 minutes ahead of the sun" in Run("sunhours", **given, START="2021-06-02", WEATHER_SHIFT=120).log
    with pytest.raises(QgsProcessingException, match="covers 2021-06-01 to 2021-06-04"):
        Run("sunhours", **given, START="2022-06-02")


def test_columns_are_named_by_hand_and_the_output_says_what_was_taken(june):
    weather, given = june
    Path(given["WEATHER"]).write_text(Path(given["WEATHER"]).read_text().replace("time,ghi,dni,dhi", "Stamp,Pyr1,A,B"))
    options = {"START": "2021-06-02", "IRRADIATION": TEMPORARY}
    with pytest.raises(QgsProcessingException, match="2 “Pyr1”"):
        Run("sunhours", **given, **options)
    run = Run("sunhours", **given, **options, WEATHER_COLUMNS="time=Stamp, ghi=Pyr1")
    assert run["IRRADIATION"] == pytest.approx(weather.ghi.loc["2021-06-02"].sum() / 1000, rel=0.01)
    told = gdal.Open(run.results["IRRADIATION"]).GetMetadata()
    assert (told["WEATHER_COLUMNS"], told["WEATHER_TIME_ZONE"]) == ("time=Stamp, ghi=Pyr1", "Europe/Zurich")


@pytest.mark.parametrize("days", [{}, {"START": "2021-01-01", "END": "2021-12-31"}])
def test_the_model_sums_a_flat_and_a_pitched_roof(days, monkeypatch):
    context = QgsProcessingContext()
    context.setInvalidGeometryCheck(QgsFeatureRequest.InvalidGeometryCheck.GeometryAbortOnInvalid)  # as in a dialog
    monkeypatch.setattr(f"{Run.__module__}.QgsProcessingContext", lambda: context)
    heights = np.zeros((40, 120))
    heights[10:30, 10:20] = 10  # 20 × 40 m, as the cells are 2 m wide
    heights[15:25, 90:110] = 8 + np.arange(10, 0, -1)[:, None] * 2 * np.tan(np.radians(20))  # 40 × 20 m, facing south
    dem = write_dem(heights, 2, f"+proj=tmerc +lon_0={ALPS[0]} +lat_0={ALPS[1]} +ellps=WGS84")
    spiked = "POLYGON((-100 -20, -80 -20, -80 20, -70 20, -100 20, -100 -20))"  # invalid, as real footprints may be
    roofs = vector("Polygon?field=name:string", (spiked, "flat"), (box(60, -10, 100, 10), "pitched"))
    roofs.setCrs(QgsRasterLayer(dem).crs())
    if not QgsApplication.processingRegistry().providerById("native"):
        QgsApplication.processingRegistry().addProvider(QgsNativeAlgorithms())
    model = QgsProcessingModelAlgorithm()
    assert model.fromFile(str(ROOT / "resources" / "models" / "yearly_kwh_per_roof.model3"))
    (key,) = (parameter.name() for parameter in model.destinationParameterDefinitions())
    weather = str(Path(write_table(year()) if days else write_epw(year(), zone=0)).absolute())
    run = Run(model, INPUT=dem, FOOTPRINTS=roofs, WEATHER=weather, **days, **{key: TEMPORARY})
    flat, pitched = run.layer(key).getFeatures()
    for roof, tilt in ((flat, 0), (pitched, 20)):
        expected = perez(year(), tilt, 180).total.sum() / 1000
        assert roof["kwh_m2_mean"] == pytest.approx(expected, rel=0.01)
        assert roof["kwh_sum"] == pytest.approx(expected * 800 / np.cos(np.radians(tilt)), rel=0.01)


def box(*edges):
    return QgsRectangle(*edges).asWktPolygon()
