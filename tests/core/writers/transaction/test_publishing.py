"""Replacing files: sidecars, formats that change values, and the ways in which publishing fails."""

import gc
import itertools
import os
import re
from pathlib import Path

import numpy as np
import pytest
from helpers import UTM, WINDOWS, Log, hills, python, read, transform_of, write_dem
from osgeo import gdal, ogr, osr

from ridgeline import core
from ridgeline.core import OutputError
from ridgeline.core.raster.files.band import value_quantiles
from ridgeline.core.writers import rasters
from ridgeline.core.writers.transaction import publishing
from ridgeline.core.writers.transaction.destination import Destination, same_file
from ridgeline.core.writers.transaction.sidecars import Namesakes
from ridgeline.core.writers.transaction.staging import Staging


@pytest.fixture
def small(monkeypatch):
    monkeypatch.setattr(publishing, "PAUSES", (0,))
    return write_dem(hills((20, 30)), 30, UTM, (600_000, 5e6))


def files(folder="."):
    return {
        path.relative_to(folder).as_posix(): path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()
    }


def kept(error):
    return Path(re.search(r"is kept in (.+?), from", str(error.value))[1])


def shapefile(name, epsg):
    crs = osr.SpatialReference()
    crs.ImportFromEPSG(epsg)
    dataset = ogr.GetDriverByName("ESRI Shapefile").CreateDataSource(name)
    dataset.CreateLayer("points", crs, ogr.wkbPoint)


@pytest.mark.parametrize("has_links", [True, False])
def test_a_lock_at_any_step_leaves_the_old_set_and_keeps_the_new(small, monkeypatch, has_links):
    def publish(folder, text):
        with Staging() as outputs:
            for name in ("a.tif", "b.html"):
                outputs.file(Destination(f"{folder}/{name}")).write_text(text)
            (outputs.folder(Destination(folder)) / text).mkdir()
            (outputs.folder(Destination(folder)) / text / "c.txt").write_text(text)

    def no_link(*_):
        raise OSError(1, "Incorrect function")

    def replace_unless_locked(source, target):
        steps.append((source, target))
        if len(steps) > step and {source, target} & {p for p in steps[step] if "partial" not in str(p)}:
            raise PermissionError(13, "The process cannot access the file", str(target))
        replace(source, target)

    replace = os.replace
    if not has_links:
        monkeypatch.setattr(os, "link", no_link)
    for step in itertools.count():
        folder, steps = f"out{step}", []
        monkeypatch.setattr(os, "replace", replace)
        publish(folder, "old")
        Path(folder, "a.tif.ovr").write_text("old")
        before = files(folder)
        monkeypatch.setattr(os, "replace", replace_unless_locked)
        try:
            publish(folder, "new")
            break
        except OutputError as error:
            place = Path(re.search(r"is kept in (.+?), from", str(error))[1])
            assert "as they were" in str(error)
        assert files(place) == {f"new/{name}": b"new" for name in ("a.tif", "b.html", "new/c.txt")}
        assert {name: data for name, data in files(folder).items() if "kept" not in name} == before
        assert not Path(folder, "new").exists()
    assert step >= 4 and files(folder) == {"old/c.txt": b"old", "a.tif": b"new", "b.html": b"new", "new/c.txt": b"new"}


def test_a_kept_result_outlives_later_runs_even_if_it_stays_hidden(small, monkeypatch):
    def locked(*_):
        raise PermissionError(13, "Access is denied")

    core.sky_view(small, slope="first.tif")  # Numba's cache needs os.replace too
    ended = int(python("import os; print(os.getpid())").stdout)
    monkeypatch.setattr(os, "getpid", lambda: ended)
    with monkeypatch.context() as patch, pytest.raises(OutputError) as error:
        patch.setattr(os, "replace", locked)
        patch.setattr(Path, "rename", locked)
        core.sky_view(small, slope="slope.tif")
    abandoned = Staging().file(Destination("unfinished.tif"))
    core.sky_view(small, slope="slope.tif")
    assert (read(str(kept(error) / "new" / "slope.tif")) == read("slope.tif")).all() and not abandoned.parent.exists()


def test_a_failed_conversion_keeps_the_geotiff(small, monkeypatch):
    def full(*_, **__):
        raise OutputError("No space left on device.")

    core.sky_view(small, slope="slope.tif")
    monkeypatch.setattr(rasters.RasterFile, "translate", full)
    with pytest.raises(OutputError, match="No space") as error:
        core.sky_view(small, slope="slope.asc")
    assert (read(str(next(kept(error).rglob("*.tif")))) == read("slope.tif")).all() and not os.path.exists("slope.asc")


def test_values_that_change_only_in_the_real_result_are_noticed(small, monkeypatch):
    monkeypatch.setattr(rasters.Format, "try_out", lambda *_: None)
    with pytest.raises(OutputError, match=r"changes these values.*is kept in"):
        core.sky_view(small, slope="slope.png")


def test_a_file_that_another_program_holds_is_refused_before_the_work(small, monkeypatch):
    def open_unless_held(path, mode="r", *more, **named):
        if path.name == "slope.tif" and "+" in mode:
            raise PermissionError(13, "Permission denied")
        return plain(path, mode, *more, **named)

    plain, log = Path.open, Log()
    Path("slope.tif").write_text("earlier")
    monkeypatch.setattr(Path, "open", open_unless_held)
    with pytest.raises(OutputError, match="open in another program"):
        core.sky_view(small, slope="slope.tif", feedback=log)
    assert log.shares == [0]


def test_files_are_told_apart_on_drives_without_file_numbers(small, monkeypatch):
    def numberless(*arguments, **named):
        found = plain(*arguments, **named)
        return os.stat_result((found.st_mode, 0, 0, *found[3:]))

    plain = os.stat
    os.link(small, "linked.tif")
    Path("twin.tif").write_bytes(Path(small).read_bytes())
    assert same_file(small, "linked.tif")
    monkeypatch.setattr(os, "stat", numberless)
    assert os.path.samefile(small, "twin.tif")
    core.sky_view(small, slope="twin.tif")
    with pytest.raises(OutputError, match="also an input"):
        core.sky_view(small, slope=small)


@pytest.mark.parametrize(
    "name, sidecars",
    [
        ("a.tif", "a.tif.ovr a.tif.ovr.aux.xml a.tif.msk a.tif.vat.dbf a.TFW a.aux a.tif.xml"),
        ("a.img", "a.rrd a.img.aux.xml"),
        ("a.bil", "a.stx a.clr a.blw"),
        ("a.sdat", "a.mgrd a.sdat.ovr"),
    ],
)
def test_all_sidecars_of_a_replaced_raster_go_and_nothing_else(small, name, sidecars):
    core.sky_view(small, slope=name)
    for other in ("a.qml", "a.txt", "a.b.tif.ovr", "ab.tfw"):
        Path(other).write_text("mine")
    before = set(os.listdir())
    for sidecar in sidecars.split():
        Path(sidecar).write_text("old")
    core.sky_view(small, slope=name)
    assert set(os.listdir()) == before


def test_a_namesake_in_another_format_keeps_its_files(small):
    shapefile("same.shp", 32632)
    shapefile("other.shp", 4326)
    before, log = files(), Log()
    for _ in range(2):
        core.sky_view(small, slope="same.asc", aspect="other.tif")
    with pytest.raises(OutputError, match=r"other\.prj, which other\.shp needs"):
        core.sky_view(small, slope="other.asc", feedback=log)
    assert Namesakes(Path("same.dbf").absolute()).stale == set()
    assert log.shares == [0] and files().items() >= before.items()


@pytest.mark.parametrize(
    "extension",
    [
        "jpg",
        "webp",
        "jp2",
        "gif",
        "png",
        "bmp",
        "gpkg",
        "mbtiles",
        "pdf",
        "grb2",
        "nc",
        "rst",
        "sdat",
        "ers",
        "pix",
        "xyz",
    ],
)
def test_a_format_keeps_every_value_or_is_refused(small, extension):
    sun = {"sun_azimuth": 100, "sun_elevation": 10}
    for key in ("output", "correction"):  # classes and real numbers
        name, log = f"{key}.{extension}", Log()
        if not os.path.exists(f"{key}.tif"):
            core.shadow(small, **sun, **{key: f"{key}.tif"})
        try:
            core.shadow(small, **sun, **{key: name}, feedback=log)
        except OutputError as error:
            assert "Use .tif" in str(error) and log.shares == [0] and extension not in ("gpkg", "nc")
        else:
            assert extension != "jpg" and np.array_equal(read(name), read(f"{key}.tif"), equal_nan=True)


@pytest.mark.parametrize(
    ("code", "centre", "name"),
    [
        (2056, (2_780_000, 1_180_000), "LV95"),
        (21781, (780_000, 180_000), "LV03"),
        (5514, (-7e5, -1e6), "Krovak"),
        (27572, (9e5, 2e6), "Lambert zone II"),
    ],
)
@pytest.mark.parametrize("key", ["slope", "horizon"])
def test_netcdf_keeps_a_national_crs(code, centre, name, key):
    dem = write_dem(hills((8, 9)), 30, f"EPSG:{code}", centre)
    for path in ("result.tif", "result.nc", "result.nc"):
        core.sky_view(dem, **{key: path}, sectors=4)
    assert name in gdal.Open("result.nc").GetProjection() and transform_of("result.nc") == transform_of(dem)
    np.testing.assert_array_equal(read("result.nc"), read("result.tif"))
    assert sorted(os.listdir()) == ["dem.tif", "result.nc", "result.tif"]


def test_creation_options_are_used_unless_they_lose_data(small):
    def destination(driver, *options):
        return Destination("slope.tif", driver=driver, options=options)

    core.sky_view(small, slope="plain.tif")
    for driver in ("", "COG"):
        core.sky_view(small, slope=destination(driver, "COMPRESS=LZW"))
        about = gdal.Open("slope.tif").GetMetadata("IMAGE_STRUCTURE")
        # Newer GDAL calls any small tiled file a COG, so only the COG driver's layout is certain.
        assert about["COMPRESSION"] == "LZW" and (not driver or about["LAYOUT"] == "COG")
        assert (read("slope.tif") == read("plain.tif")).all()
    for option, message in (("NBITS=16", "would change"), ("COMPRES=LZW", "no creation option")):
        with pytest.raises(OutputError, match=message):
            core.sky_view(small, slope=destination("", option))


def test_a_raster_that_was_looked_at_is_not_left_open_to_lock_it(small):
    gc.disable()
    try:
        value_quantiles(small, (0, 1))
        held = {os.path.realpath(link) for link in Path("/proc/self/fd").glob("*") if not WINDOWS}
        os.remove(small)  # which Windows refuses for an open file
    finally:
        gc.enable()
    assert os.path.realpath(small) not in held
