"""The tile runner: whole outputs, cancel, limits, resume and Dask."""

import os
import resource
import signal
import socket
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pytest
from helpers import UTM, Log, extent_of, hills, python, read, sky, write_dem
from osgeo import gdal

from ridgeline import core
from ridgeline.core import CancelledError, InputError, OutputError, Resources, Search, TooLargeError
from ridgeline.core.workers import Workers


@pytest.fixture
def dem():
    return write_dem(hills((256, 512), 800), 30, UTM, (600_000, 5e6))


def wait_for(condition):
    deadline = time.monotonic() + 90
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def test_an_idle_thread_shares_a_tile():
    both_at_work = threading.Barrier(2, timeout=30)

    def square(number):
        both_at_work.wait()
        return number**2

    with Workers(2, None) as workers:
        assert workers.call(lambda: list(workers.share(square, range(6)))) == [0, 1, 4, 9, 16, 25]


@pytest.mark.parametrize("threads", [1, 2, 5])
def test_shared_work_is_done_once_and_comes_in_order(threads):
    done = []

    def note(item):
        done.append(item)
        return item

    tiles = [range(start, start + 7) for start in range(0, 140, 7)]
    with Workers(threads, None) as workers:
        results = dict(workers.map(lambda tile: list(workers.share(note, tile)), tiles))
    assert results == {tile: list(tile) for tile in tiles} and sorted(done) == list(range(140))


def test_outputs_are_described_tiled_and_compressed(dem):
    log = Log()
    sky(dem, "horizon", sectors=16, log=log)
    dataset = gdal.Open("horizon.out.tif")
    band = dataset.GetRasterBand(2)
    assert (band.GetDescription(), band.GetUnitType(), band.GetNoDataValue(), band.DataType) == (
        "azimuth 22.5",
        "degree",
        -9999,
        gdal.GDT_Float32,
    )
    assert band.GetBlockSize()[0] < dataset.RasterXSize and dataset.GetMetadataItem("COMPRESSION", "IMAGE_STRUCTURE")
    assert dataset.GetMetadata().items() >= {"SECTORS": "16", "ENGINE": "tuned", "ACCURACY": "0.25"}.items()
    assert dataset.GetSpatialRef().GetAuthorityCode(None) == "32632"
    assert log.said("8.4 MB") and log.shares == sorted(log.shares) and log.shares[-1] == 1


@pytest.mark.parametrize("extension", ["asc", "nc", "img", "gpkg", "sdat", "TIFF"])
def test_the_format_follows_the_extension(extension):
    dem = write_dem(hills((20, 30)), 30, UTM, (600_000, 5e6))
    core.sky_view(dem, slope=f"slope.{extension}")
    assert (gdal.Open(f"slope.{extension}").GetDriver().ShortName == "GTiff") == (extension == "TIFF")
    assert read(f"slope.{extension}") == pytest.approx(sky(dem, "slope"), abs=1e-4)
    assert not [name for name in os.listdir() if "partial" in name]


def test_bad_destinations_are_refused_before_any_work(dem):
    os.symlink(dem, "link.tif")
    gdal.BuildVRT("mosaic.vrt", [dem])
    Path("file").write_text("")
    before = Path(dem).read_bytes()
    for source, outputs, message in (
        (dem, {"svf": dem}, "also an input"),
        (dem, {"svf": "link.tif"}, "also an input"),
        ("mosaic.vrt", {"svf": "dem.tif"}, "also an input"),
        (dem, {"svf": "a.tif", "slope": "./a.tif"}, "own name"),
        (dem, {"svf": "file/a.tif"}, "cannot be written"),
        (dem, {"svf": "a.png"}, "Use .tif"),
        (dem, {"svf": "a.vrt"}, "Use .tif"),
        (dem, {"horizon": "a.asc"}, "72 bands"),
    ):
        log = Log()
        with pytest.raises(OutputError, match=message):
            core.sky_view(source, **outputs, feedback=log)
        assert log.shares == [0]
    assert Path(dem).read_bytes() == before and len(os.listdir()) == 4


def test_cancel_keeps_the_earlier_file(dem):
    Path("svf.tif").write_text("earlier")
    log = Log(cancel_at=0.1)
    with pytest.raises(CancelledError):
        core.sky_view(dem, svf="svf.tif", feedback=log)
    assert log.shares[-1] < 0.2 and Path("svf.tif").read_text() == "earlier" and len(os.listdir()) == 2


def test_a_full_disk_keeps_the_earlier_file(dem):
    def limit_file_size():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))

    Path("slope.tif").write_text("earlier")
    result = python("import ridgeline.core as c; c.sky_view('dem.tif', slope='slope.tif')", preexec_fn=limit_file_size)
    assert "OutputError: slope.tif cannot be written" in result.stderr
    assert Path("slope.tif").read_text() == "earlier" and len(os.listdir()) == 2


def test_statistics_of_a_replaced_file_do_not_linger(dem):
    sky(dem, "slope")
    gdal.Info("slope.out.tif", stats=True)
    assert os.path.exists("slope.out.tif.aux.xml")
    sky(dem, "slope")
    assert not os.path.exists("slope.out.tif.aux.xml")


def huge_dem(side):
    Path("huge.vrt").write_text(
        f'<VRTDataset rasterXSize="{side}" rasterYSize="{side}"><SRS>EPSG:32632</SRS>'
        '<GeoTransform>400000,1,0,5000000,0,-1</GeoTransform><VRTRasterBand dataType="Float32" band="1"/></VRTDataset>'
    )
    return "huge.vrt"


def test_large_outputs_are_told_beforehand_and_are_bigtiff():
    log, mask = Log(), core.RasterSource(write_dem([[1, 0], [0, 0]], 20, UTM, (400_020, 4_999_980)))
    core.sky_view(huge_dem(2500), horizon="h.tif", search=Search(sectors=360, distance=20), mask=mask, feedback=log)
    with open("h.tif", "rb") as file:
        assert log.said("9.0 GB") and file.read(4) == b"II+\0"


def test_what_cannot_fit_is_refused_with_what_to_change(dem):
    for attempt, error, message in (
        (lambda: sky(huge_dem(300_000), sectors=3600), TooLargeError, "free"),
        (lambda: sky(huge_dem(400_000), "svf"), TooLargeError, "limit"),
        (
            lambda: sky(
                write_dem(hills((900, 900), roughness=0.5), name="r.tif"), engine=2, resources=Resources(memory=50)
            ),
            TooLargeError,
            "Raise MEMORY",
        ),
        (lambda: sky(dem, sectors=5000), InputError, "1 to 3600"),
        (lambda: sky(dem, "svf", sectors=2), InputError, "at least 4"),
        (lambda: sky(dem, distance=2e6), InputError, "DISTANCE"),
        (lambda: sky(dem, distance=5), InputError, "next cell"),
        (lambda: sky(dem, accuracy=float("nan")), InputError, "ACCURACY"),
        (lambda: core.sky_view(dem), InputError, "No output"),
    ):
        with pytest.raises(error, match=message):
            attempt()


def test_only_the_window_that_the_search_needs_is_read(dem):
    whole = sky(dem, "svf", extent=extent_of(dem, 20, 20, 10, 10), distance=900)
    os.truncate(dem, os.path.getsize(dem) * 2 // 3)
    assert (sky(dem, "svf", extent=extent_of(dem, 20, 20, 10, 10), distance=900) == whole).all()


def test_regions_split_to_fit_the_memory(dem):
    tight = sky(dem, sectors=4, distance=600, engine=2, resources=Resources(memory=50))
    assert np.abs(tight - sky(dem, sectors=4, distance=600)).max() <= 0.25


def test_a_killed_run_resumes_and_gives_the_same_result(dem):
    Path("svf.tif").write_text("earlier")
    job = """if True:
        import time, ridgeline.core as c
        class Slow(c.Feedback):
            def progress(self, share): time.sleep(60 * (share > 0.3))
        resources = c.Resources(checkpoint='keep')
        c.sky_view('dem.tif', svf='svf.tif', search=c.Search(sectors=8), resources=resources, feedback=Slow())"""
    with subprocess.Popen([sys.executable, "-c", job], stderr=subprocess.DEVNULL) as process:
        wait_for(lambda: len(list(Path().glob("keep/*/*.npz"))) >= 5)
        process.kill()
    assert Path("svf.tif").read_text() == "earlier"
    kept = sorted(Path().glob("keep/*/*.npz"))
    kept[0].write_bytes(kept[0].read_bytes()[:-500])
    np.savez(kept[1], svf=np.full((1, 64, 128), 7, np.float32))  # shows that kept tiles are not computed again
    log = Log()
    core.sky_view(
        "dem.tif", svf="svf.tif", search=Search(sectors=8), resources=Resources(1, checkpoint="keep"), feedback=log
    )
    assert sorted(os.listdir()) == ["dem.tif", "keep", "svf.tif"] and not os.listdir("keep")
    differs = read("svf.tif") != sky(dem, "svf", sectors=8)
    assert log.said("Resuming from 5") and differs.sum() == 64 * 128 and (read("svf.tif")[differs] == 7).all()


@pytest.mark.parametrize("change", ["input", "settings"])
def test_a_checkpoint_of_another_run_is_never_mixed_in(dem, change):
    resources, log = Resources(checkpoint="keep"), Log()
    with pytest.raises(CancelledError, match="same checkpoint"):
        sky(dem, "svf", sectors=8, resources=resources, log=Log(cancel_at=0.4))
    if change == "input":
        status = os.stat(dem)
        write_dem(hills((256, 512), 800, seed=1), 30, UTM, (600_000, 5e6))
        os.utime(dem, ns=(status.st_atime_ns, status.st_mtime_ns))
    options = {"sectors": 8, "observer_height": 5.0 if change == "settings" else 0.01}
    assert (sky(dem, "svf", resources=resources, log=log, **options) == sky(dem, "svf", **options)).all()
    assert log.warned("differ from those of the checkpoint")


def test_dask_survives_a_killed_worker_and_matches_threads(monkeypatch):
    distributed = pytest.importorskip("distributed")
    dem = write_dem(hills((512, 768), 800), 30, UTM, (600_000, 5e6))
    monkeypatch.setattr("ridgeline.core.running.cluster.TILES_PER_TASK", 2)
    with distributed.LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None, silence_logs=50) as cluster:
        address = cluster.scheduler_address
        words = [
            sys.executable,
            "-m",
            "distributed.cli.dask_worker",
            address,
            "--no-nanny",
            "--no-dashboard",
            "--nthreads=1",
            "--host=127.0.0.1",
        ]
        workers = [subprocess.Popen(words, stderr=subprocess.DEVNULL, cwd="/") for _ in range(2)]

        class Killer(Log):
            def progress(self, fraction):
                if fraction > 0.25:
                    workers[0].kill()

        try:
            wait_for(lambda: len(cluster.scheduler.workers) == 2)
            log = Killer()
            spread = sky("dem.tif", "svf", "horizon", sectors=8, resources=Resources(scheduler=address), log=log)
            core.subgrid_sky_view(dem, cell_size=9000, svf="spread.tif", resources=Resources(scheduler=address))
            assert workers[0].wait(5) == -signal.SIGKILL and log.said("2 Dask workers")
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
    for found, expected in zip(spread, sky(dem, "svf", "horizon", sectors=8)):
        assert (found == expected).all()
    core.subgrid_sky_view(dem, cell_size=9000, svf="threaded.tif")
    assert (read("spread.tif") == read("threaded.tif")).all()


def test_an_unreachable_scheduler_is_named(dem, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("ridgeline.core.running.cluster.CONNECT_SECONDS", 1)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))  # ours, and not listening
        with pytest.raises(InputError, match=r"No Dask scheduler answers at tcp://127\.0\.0\.1"):
            sky(dem, "svf", resources=Resources(scheduler=f"tcp://127.0.0.1:{closed.getsockname()[1]}"))


def test_core_needs_neither_qgis_nor_dask(dem):
    code = "import ridgeline.core as c; [getattr(c, name) for name in c.__all__]\n"
    code += "c.sky_view('dem.tif', svf='s.tif', search=c.Search(sectors=4))"
    assert python(code, hide=["qgis", "PyQt5", "distributed", "dask"]).returncode == 0


def test_a_version_1_checkpoint_is_found_and_read():
    """The folder's name and the layout of its tiles are a stored format."""
    gdal.FileFromMemBuffer("/vsimem/v1.asc", b"ncols 2\nnrows 2\nxllcorner 0\nyllcorner 500\ncellsize 10\n1 2\n3 4\n")
    folder = Path("keep/ridgeline-run-7526065d95379e250135ee97")
    folder.mkdir(parents=True)
    np.savez(folder / "0_0_2_2.npz", svf=np.full((1, 2, 2), 0.25, np.float32))
    (folder / "checkpoint.json").write_text('{"format_version": 2}')
    with pytest.raises(InputError, match="newer Ridgeline"):
        sky("/vsimem/v1.asc", "svf", resources=Resources(checkpoint="keep"))
    (folder / "checkpoint.json").write_text('{"format_version": 1}')
    assert (sky("/vsimem/v1.asc", "svf", resources=Resources(checkpoint="keep")) == 0.25).all()
