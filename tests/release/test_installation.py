"""Ridgeline as it is handed out: the zip, a git clone, and the wheel."""

import configparser
import os
import re
import shlex
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest
from examples import code_of, write_inputs
from helpers import UTM, hills, python, read, sky, write_dem

import ridgeline
from ridgeline.tools.headless import qgis_process
from ridgeline.tools.package import ROOT, build_zip

NEWEST = ROOT / ".deps" / "newest" / "bin" / "python"
needs_newest = pytest.mark.skipif(not NEWEST.exists(), reason="`make test` builds this environment")
PLUGINS = Path("config/profiles/default/python/plugins")


def environment(with_dependencies=True):
    """Nothing in it leads to the checkout."""
    import embreex

    path = str(Path(embreex.__file__).parents[1]) if with_dependencies else ""
    return {**os.environ, "PYTHONPATH": path, "RIDGELINE_NUMBA": ""}


def in_profile(*words, env):
    return qgis_process(*words, config=Path("config").absolute(), env=env, capture_output=True)


@pytest.fixture
def dem():
    return write_dem(hills((30, 30)), 30, UTM, (500_000, 5e6))


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """The working tree as a git repository of its own, so that uncommitted work is tested too."""
    folder = tmp_path_factory.mktemp("repository") / "origin"
    shutil.copytree(
        ROOT, folder, ignore=shutil.ignore_patterns(".*", "__pycache__", "demo", "dist", "build", "*.egg-info")
    )
    for words in ("init -q", "add .", "-c user.name=test -c user.email=test@example.invalid commit -q -m tree"):
        subprocess.run(["git", *words.split()], cwd=folder, check=True)
    return folder


def test_the_zip_meets_the_plugin_repositorys_rules(tmp_path):
    path = build_zip(tmp_path)
    with zipfile.ZipFile(path) as archive:
        names = archive.namelist()
        metadata = configparser.ConfigParser()
        metadata.read_string(archive.read("ridgeline/metadata.txt").decode())
        assert "GNU GENERAL PUBLIC LICENSE" in archive.read("ridgeline/LICENSE").decode()
        assert not any(b"\0" in archive.read(name) for name in names if not name.endswith((".png", ".jpg")))
    assert "ridgeline/manual/algorithms/viewshed.html" in names
    assert path.stat().st_size < 25e6 and path.name == f"ridgeline-{ridgeline.__version__}.zip"
    assert all(name.startswith("ridgeline/") and not re.search(r"/\.|test|__pycache__", name) for name in names)
    general = metadata["general"]
    assert general["qgisMaximumVersion"] == "4.99" and general["about"] and f"ridgeline/{general['icon']}" in names


def test_the_zip_in_an_empty_profile_tells_how_to_get_its_dependencies_and_then_runs(dem, tmp_path):
    with zipfile.ZipFile(build_zip(tmp_path)) as archive:
        archive.extractall(PLUGINS)
    bare = environment(with_dependencies=False)
    if subprocess.run([sys.executable, "-c", "import embreex"], env=bare, capture_output=True).returncode == 0:
        pytest.skip("embreex is installed system-wide")
    assert in_profile("plugins", "enable", "ridgeline", env=bare).returncode == 0
    job = ("run", "ridgeline:skyview", "--", f"INPUT={dem}", f"SVF={tmp_path}/svf.tif")
    refused = in_profile(*job, "ENGINE=3", env=bare)  # the other engines need no rays here
    assert refused.returncode != 0 and not os.path.exists("svf.tif")
    command = shlex.split(re.search(r"embreex cannot be loaded.*run: (.*)", refused.stderr + refused.stdout)[1])
    subprocess.run(command, env=bare, check=True, capture_output=True)
    assert Path(command[-1]).is_relative_to(tmp_path) and not list(Path(command[-1]).glob("numpy*"))
    assert "not compiled yet" in in_profile(*job, env=bare).stdout
    command = [sys.executable, PLUGINS / "ridgeline" / "precompile.py"]
    with subprocess.Popen(command, env=bare, stdout=subprocess.PIPE, text=True) as compiling:
        steps = [compiling.stdout.readline() for _ in range(2)]
        compiling.kill()  # the first step is the sky view
    assert "Sky view" in steps[0] and "Shadows" in steps[1], steps
    result = in_profile(*job, env=bare)
    assert result.returncode == 0 and "Engine: tuned" in result.stdout and "Compiling" not in result.stdout
    assert (read("svf.tif") == sky(dem, "svf")).all()


def test_a_git_clone_is_a_plugin(dem, repository, tmp_path):
    subprocess.run(["git", "clone", "-q", repository.as_uri(), PLUGINS / "ridgeline"], check=True)
    in_profile("plugins", "enable", "ridgeline", env=environment())
    result = in_profile(
        "run", "ridgeline:skyview", "--", f"INPUT={dem}", "ENGINE=2", f"SVF={tmp_path}/svf.tif", env=environment()
    )
    assert result.returncode == 0, result.stderr
    assert (read("svf.tif") == sky(dem, "svf", engine=2)).all()
    assert not os.path.exists(f"{dem}.aux.xml")


def test_the_plugin_unloads_and_loads_again(dem):
    code = """
        import os, qgis.utils as utils
        from qgis.core import QgsApplication, QgsProcessingContext, QgsProcessingFeedback
        application = QgsApplication([], False)
        application.initQgis()
        utils.plugin_paths = [path for path in sys.path if os.path.exists(path + "/ridgeline")]
        utils.updateAvailablePlugins()
        for turn in range(2):
            assert utils.loadPlugin("ridgeline") and utils.startProcessingPlugin("ridgeline")
            assert turn or "numba" not in sys.modules
            algorithm = application.processingRegistry().createAlgorithmById("ridgeline:skyview")
            parameters = {"INPUT": "dem.tif", "SVF": f"{turn}.tif"}
            assert algorithm.run(parameters, QgsProcessingContext(), QgsProcessingFeedback(), {}, False)[1]
            assert utils.unloadPlugin("ridgeline") and not application.processingRegistry().providerById("ridgeline")
            assert not [name for name in sys.modules if name.startswith("ridgeline")]
        print("done")
    """
    result = python(code)
    assert "done" in result.stdout, result.stderr
    assert (read("0.tif") == read("1.tif")).all()


def run(*words, **variables):
    env = {**os.environ, "PYTHONPATH": "", "RIDGELINE_NUMBA": "off", **variables}  # a new copy would compile anew
    result = subprocess.run(words, env=env, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    return result.stdout


def virtual_environment(with_gdal):
    """A new one, with links to the packages of the newest environment in place of downloads."""
    run(NEWEST, "-m", "venv", "--without-pip", "env")
    (packages,), (own,) = (folder.glob("lib/*/site-packages") for folder in (NEWEST.parents[1], Path("env")))
    for package in packages.iterdir():
        if with_gdal or not package.name.lower().startswith(("osgeo", "gdal")):
            (own / package.name).symlink_to(package)
    return Path("env/bin/python").absolute()


def git_address(repository):
    """As the manual gives it. Older pip refuses extras with an address that has no host."""
    (address,) = re.findall(r'pip install "(.*git\+file.*?)"', (ROOT / "docs" / "python.md").read_text("utf-8"))
    return address.replace("/path/to/clone", repository.as_uri().removeprefix("file://"))


@needs_newest
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_what_pip_installs_runs_the_examples(repository, source):
    """The wheel goes first where there is no GDAL."""
    program, options = virtual_environment(with_gdal=source == "git"), ("--no-build-isolation", "--no-index", "--quiet")
    if source == "wheel":
        run(program, "-m", "pip", "wheel", *options, "--no-deps", "--wheel-dir", "wheels", repository)
    package = next(Path("wheels").iterdir()) if source == "wheel" else git_address(repository)
    run(program, "-m", "pip", "install", *options, "--no-compile", package)
    (installed,) = Path("env").absolute().glob("lib/*/site-packages/ridgeline")
    modules = {file.relative_to(ROOT) for folder in ("arrays", "core") for file in (ROOT / folder).rglob("*.py")}
    assert all((installed / file).exists() for file in (*modules, "py.typed")) and not (installed / "tests").exists()
    write_inputs()
    ending = "\nnp.save('svf', result.svf); np.save('heights', heights); print(arrays.__file__)"
    if source == "wheel":
        refusal = "\nfrom ridgeline import core\ntry: core.sky_view('dem.tif')\nexcept Exception as error: print(error)"
        assert "Files need GDAL" in run(program, "-c", code_of("Arrays") + refusal)
        (installed.parent / "osgeo").symlink_to(next(NEWEST.parents[1].glob("lib/*/site-packages/osgeo")))
    assert str(installed) in run(program, "-c", code_of("Arrays", "Files", "Profiles") + ending)
    same = write_dem(np.load("heights.npy"), 40, None, name="same.tif", dtype="float64")
    assert np.load("svf.npy") == pytest.approx(sky(same, "svf", engine=2), abs=1e-3)
    assert "Hut" in Path("hut.html").read_text("utf-8") and read("horizon.nc").shape == (72, 24, 24)
