"""Maps through time, against their sum, against single sites, and as files."""

import shutil
from datetime import datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import UTM, Log, hills, open_netcdf, python, read, transform_of, write_dem, xy
from osgeo import gdal, osr
from weather_cases import ALPS, LIGHT, plain, valley, write_table, year

from ridgeline import core
from ridgeline.core import CancelledError, InputError, OutputError, Resources, TooLargeError

WEEK, DAY = {"start": "2021-03-08", "end": "2021-03-14"}, {"start": "2021-03-10"}
PARTS = ("beam", "diffuse", "reflected")


def maps(dem, *keys, **options):
    core.irradiance_maps(dem, **{key: f"{key}.tif" for key in keys or ["output"]}, **options)
    return [read(f"{key}.tif") for key in keys] if keys else read("output.tif")


def sums(dem, *keys, **options):
    core.sun_hours(dem, **{key: f"sum_{key}.tif" for key in keys}, **options)
    return [1000 * read(f"sum_{key}.tif") for key in keys]


def station(minutes=60):
    start = pd.Timestamp("2021-03-06 00:00Z") + pd.Timedelta(minutes=minutes / 2)
    return write_table(year(start=str(start), days=12, minutes=minutes))


def wooded(**crowns):
    trees = np.kron(np.random.default_rng(1).random((9, 9)) < 0.25, np.full((4, 4), 14.0))
    canopy = core.Canopy(write_dem(trees, 5, UTM, (560_000, 5_180_000), name="trees.tif"), **crowns)
    return core.Scene(write_dem(hills((36, 36), 15) + 500, 5, UTM, (560_000, 5_180_000)), canopy=canopy)


def in_a_basin():
    rim = np.hypot(*np.indices((41, 41)) - 20).clip(6) * 40 - 240
    wide = write_dem(rim, 100, UTM, (560_000, 5_180_000), name="wide.tif")
    return core.Scene(write_dem(np.zeros((36, 36)), 10, UTM, (560_000, 5_180_000)), wide)


CASES = {
    "clear": lambda: (valley(), {}),
    "station": lambda: (valley(), {"weather": station(), "albedo": 0.6}),
    "snow": lambda: (valley(), {"clear_sky_reflection": True, "albedo": 0.8, "sun_refraction": True}),
    "wall": lambda: (valley(), {"weather": station(), "receiver": core.Receiver(core.ReceiverKind.PANEL, 90, 250)}),
    "mornings": lambda: (valley((-70.5, -33.4)), {"to_time": "11:00", "time_zone": "-05:00", "receiver": "level"}),
    "surroundings": lambda: (in_a_basin(), {"distance": 3000}),
    "trees": lambda: (wooded(transmissivity=20), {}),
    "leaves": lambda: (wooded(leaf_density=0.4), {"weather": station()}),
}


@pytest.mark.parametrize("case", CASES)
def test_a_week_of_maps_adds_up_to_sun_hours(case):
    dem, options = CASES[case]()
    total, *parts = maps(dem, "output", *PARTS, **WEEK, **options)
    whole, *expected = sums(dem, "irradiation", *PARTS, **WEEK, **options)
    assert total.shape == (168, 36, 36) and np.abs(total - sum(parts)).max() < 0.01
    for found, wanted in zip(parts, expected):
        assert found.sum(axis=0).mean() == pytest.approx(wanted.mean(), rel=0.003, abs=0.01)
    assert np.quantile(np.abs(total.sum(axis=0) / whole - 1), 0.99) < 0.015


@pytest.mark.parametrize("has_weather", [False, True])
def test_a_cell_has_the_series_of_a_site_there(has_weather):
    dem, options = valley(), {**WEEK, "weather": station() if has_weather else None, "sectors": 360}
    core.sky_view(dem, slope="slope.tif", aspect="aspect.tif")
    found, cells = maps(dem, **options), [(5, 7), (18, 18), (30, 9), (11, 29), (25, 25)]
    panels = [
        core.Panel(*xy(dem, *cell), height=0.01, tilt=read("slope.tif")[cell], azimuth=read("aspect.tif")[cell])
        for cell in cells
    ]
    hourly, by_minute = (core.site_irradiance(dem, panels, step=step, **options) for step in (60, 1))
    for (row, col), coarse, fine in zip(cells, hourly, by_minute):
        assert np.sqrt(np.mean((found[:, row, col] - fine.total.reshape(168, 60).mean(axis=1)) ** 2)) < 1
        if has_weather:  # a site's clear hour has the sun of its middle, which is not the hour's mean
            assert np.sqrt(np.mean((found[:, row, col] - coarse.total) ** 2)) < 5
    assert gdal.Open("output.tif").GetRasterBand(1).GetDescription() == f"{hourly[0].times[0]}+00:00"


def test_open_level_ground_gets_the_stations_global_light_on_all_its_days():
    found = maps(plain(), weather=station())[:, 2, 2]
    measured = year(start="2021-03-06 00:30:00+00:00", days=12, minutes=60).ghi.values
    assert found.shape == measured.shape and np.abs(found - measured).mean() < 1.5


@pytest.mark.parametrize("minutes", [0, 10, 60])
def test_long_steps_are_the_means_of_short_ones(minutes):
    dem, options = valley(), {**DAY, "weather": station(minutes) if minutes else None, "sectors": 16}
    short = maps(dem, step=10, **options)
    for step in (60, 180, 1440):
        expected = short.reshape(-1, step // 10, 36, 36).mean(axis=1)
        assert np.abs(maps(dem, step=step, **options) - expected).max() < 0.05


@pytest.mark.parametrize("lon", [9.8, 180])
def test_light_has_no_seams_between_tiles_or_places(lon):
    dem = write_dem(np.zeros((80, 140)), 0.01, "EPSG:4326", (lon, 46.8))
    noon, low = maps(dem, **DAY, sectors=8, distance=2000)[[11, 7]]
    for light in (noon, low):
        assert np.ptp(light) > 10 and max(np.abs(np.diff(light, 2, axis=axis)).max() for axis in (0, 1)) < 0.02


def chequered_grid(place=ALPS):
    """Nodes 0.1° apart that are bright and dull in turn. The one at the place has the station's light."""
    weather, steps = year(start="2021-03-06 00:30:00+00:00", days=12, minutes=60), np.arange(-3, 4)
    shares = np.where((steps[:, None] + steps) % 2, 0.6, 1.0)
    light = {key: (("time", "lat", "lon"), weather[key].values[:, None, None] * shares) for key in LIGHT}
    axes = {"time": weather.index.tz_localize(None), "lat": place[1] + steps / 10, "lon": place[0] + steps / 10}
    return xr.Dataset({key: (*values, {"units": "W m-2"}) for key, values in light.items()}, axes)


def test_a_grids_weather_is_interpolated_without_seams_in_maps_and_sums():
    dem, options = write_dem(np.zeros((101, 141)), 0.002, "EPSG:4326", ALPS), {**WEEK, "sectors": 8, "distance": 500}
    hourly = maps(dem, weather=chequered_grid(), **options)
    (summed,) = sums(dem, "irradiation", weather=chequered_grid(), **options)
    assert hourly[:, 50, 70] == pytest.approx(maps(dem, weather=station(), **options)[:, 50, 70], abs=0.5)
    assert hourly.sum(axis=0) == pytest.approx(summed, rel=0.002)
    for light in (summed / summed[50, 70], hourly[12] / hourly[12, 50, 70]):
        assert light[50, [20, 45, 95, 120]] == pytest.approx([0.6, 0.8, 0.8, 0.6], abs=0.01)
        assert np.abs(np.diff(light[1:50, 21:70], 2, axis=0)).max() < 1e-4  # across 46.75° N
        assert np.abs(np.diff(light[:, 21:70], 2, axis=1)).max() < 1e-4  # and 9.75° E
        assert np.abs(np.diff(light[:, 121:], 2, axis=1)).max() < 1e-4  # and the edge of a tile


def test_the_midnight_sun_and_the_polar_night():
    dem = write_dem(np.zeros((5, 5)), 100, "EPSG:3031", (0, 0))
    summer, winter = (maps(dem, start=day, distance=500, sectors=8) for day in ("2021-12-21", "2021-06-21"))
    assert summer.min() > 300 and np.ptp(summer) < 1 and not winter.any()


def test_a_clear_sky_reflects_only_if_asked():
    dem, wall, log = plain(), {**DAY, "receiver": core.Receiver(core.ReceiverKind.PANEL, 90, 0)}, Log()
    (dark,) = maps(dem, "reflected", **wall, albedo=0.5, feedback=log)
    assert not dark.any() and sum("CLEAR_SKY_REFLECTION" in one for one in log.warnings) == 2
    (bright,) = maps(dem, "reflected", **wall, albedo=0.5, clear_sky_reflection=True, feedback=(log := Log()))
    assert bright == pytest.approx(0.5 * maps(dem, **DAY) / 2, rel=1e-3) and not log.warned("ALBEDO")


def test_an_albedo_map_in_another_crs_scales_the_reflected_light():
    dem, log = write_dem(hills((36, 36), 450), 30, UTM, (561_000, 5_183_000)), Log()
    values = np.tile(np.where(np.arange(100) < 50, 0.8, 0.1), (100, 1))
    values[:50, 50:] = -1
    albedo = write_dem(values, 0.0005, "EPSG:4326", (9.7993, 46.7978), nodata=-1, name="albedo.tif")
    (even,) = maps(dem, "reflected", **DAY, albedo=1, clear_sky_reflection=True)
    (mapped,) = maps(dem, "reflected", **DAY, albedo=0.3, albedo_map=albedo, feedback=log)
    assert (mapped[12] / even[12])[[30, 33, 2], [2, 33, 33]] == pytest.approx([0.8, 0.1, 0.3])
    assert sum("gaps" in one for one in log.warnings) == 1
    assert gdal.Open("reflected.tif").GetMetadataItem("ALBEDO_MAP") == "albedo.tif"


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (dict, "Give START"),
        (lambda: {**DAY, "step": 7}, "does not divide the day"),
        (lambda: {**DAY, "step": 90, "weather": station()}, "records of 60 minutes"),
        (lambda: {"start": "2021-04-01", "weather": station()}, "covers 2021-03-06"),
        (lambda: {"start": "1900-01-01", "end": "2100-01-01"}, "limit is 600,000"),
        (lambda: {**DAY, "albedo_map": write_dem([[80]], 1, "EPSG:4326", ALPS, name="a.tif")}, "such as 80.*percent"),
        (lambda: {**DAY, "albedo_map": write_dem([[0.5]], 1, "EPSG:4326", name="a.tif")}, "no value in the area"),
        (lambda: {"start": "2021-01-01", "end": "2021-12-31", "step": 5}, "105,120 bands.*STEP.*NetCDF"),
    ],
)
def test_what_cannot_be_mapped_is_named_before_the_work(options, words):
    log = Log()
    with pytest.raises((InputError, TooLargeError), match=words):
        maps(plain(), **options(), feedback=log)
    assert log.shares == [0] and not Path("output.tif").exists()


def test_a_series_that_no_disk_holds_is_refused():
    side = int(np.sqrt(shutil.disk_usage(".").free / 8760))
    dem = gdal.GetDriverByName("GTiff").Create("huge.tif", side, side, 1, gdal.GDT_Float32, ["SPARSE_OK=YES"])
    dem.SetGeoTransform((500_000, 1, 0, 5e6, 0, -1))
    dem.SetProjection(UTM)
    dem = None
    with pytest.raises(TooLargeError, match=r"free.*longer STEP"):
        core.irradiance_maps("huge.tif", start="2021-01-01", end="2021-12-31", distance=10, output="year.nc")


@pytest.mark.parametrize(
    ("crs", "transform"),
    [
        (UTM, (560_000, 30, 0, 5_180_000, 0, -30)),
        ("EPSG:2056", (2_780_000, 30, 0, 1_185_000, 0, 30)),
        ("EPSG:4326", (9.8, 0.001, 0, 46.8, 0, -0.001)),
    ],
)
def test_netcdf_has_the_values_of_the_geotiff_on_cf_axes(crs, transform):
    heights = hills((70, 20))
    heights[3, 4] = -9999
    dem = write_dem(heights, crs=crs, transform=transform, nodata=-9999)
    options = {"start": "2021-03-01", "end": "2021-03-09", "sectors": 8}  # two runs of bands, on two tiles
    options["mask"] = write_dem(np.indices((70, 20))[0] < 64, crs=crs, transform=transform, name="mask.tif")
    expected = maps(dem, **options)
    for _ in range(2):  # an earlier result is replaced
        core.irradiance_maps(dem, output="light.nc", **options)
    with open_netcdf("light.nc") as file:
        y, x = (file[name] for name in file.total.dims[1:])
        assert np.array_equal(file.total, expected, equal_nan=True) and np.isnan(expected[:, 3, 4]).all()
        assert (float(x[4]), float(y[3])) == pytest.approx(xy(dem, 3, 4), rel=1e-12)
        assert (file.total.units, file.total.cell_methods) == ("W m-2", "time: mean")
        assert file.time_bnds[0].values.astype("datetime64[s]").tolist() == [
            datetime(2021, 2, 28, 23),
            datetime(2021, 3, 1),
        ]
        assert (file.time == file.time_bnds[:, 0] + np.timedelta64(30, "m")).all()
    opened = gdal.Open("light.nc")
    assert opened.RasterCount == 216 and abs(transform_of("light.nc")[0] - transform[0]) < 1e-6
    assert osr.SpatialReference(opened.GetProjection()).GetName() == gdal.Open(dem).GetSpatialRef().GetName()
    assert gdal.Open("output.tif").GetMetadataItem("time#units").startswith("seconds since")


def test_options_that_a_netcdf_series_cannot_take_are_refused():
    from ridgeline.core.writers.transaction.destination import Destination

    with pytest.raises(OutputError, match="Leave out FORMAT"):
        core.irradiance_maps(plain(), **DAY, output=Destination("light.nc", options=("FORMAT=NC2",)))


def test_a_stopped_run_resumes_from_its_horizons_under_any_weather():
    dem, options = write_dem(hills((200, 40)), 30, UTM, (560_000, 5_180_000)), {**DAY, "sectors": 8, "threads": 1}
    with pytest.raises(CancelledError):
        maps(dem, **options, checkpoint="kept", feedback=Log(cancel_at=0.5))
    resumed = maps(dem, **options, weather=station(), checkpoint="kept", feedback=(log := Log()))
    assert log.said("Resuming from") and resumed == pytest.approx(maps(dem, **options, weather=station()), abs=0.01)


@pytest.mark.own_process("distributed")
def test_a_cluster_gives_the_same_maps():
    import distributed

    dem, options = valley(), {"processes": False, "dashboard_address": None, "protocol": "tcp://"}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, host="127.0.0.1", **options) as cluster:
        spread = maps(dem, **DAY, resources=Resources(scheduler=cluster.scheduler_address))
    assert (spread == maps(dem, **DAY)).all()


@pytest.mark.needs_numba
def test_numpy_gives_what_the_kernel_gives(monkeypatch):
    scene = wooded(leaf_density=0.4)
    expected = maps(scene, **DAY, sectors=8, engine=core.Engine.PORTABLE)
    monkeypatch.setenv("RIDGELINE_NUMBA", "off")
    python(
        "from ridgeline import core; trees = core.Canopy('trees.tif', leaf_density=0.4); "
        "core.irradiance_maps(core.Scene('dem.tif', canopy=trees), start='2021-03-10', sectors=8, output='plain.tif')"
    )
    assert np.quantile(np.abs(read("plain.tif") - expected), 0.999) < 0.5
