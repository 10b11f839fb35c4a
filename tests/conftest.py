import importlib.util
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT / "tests"))
os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
os.environ.setdefault("RIDGELINE_NUMBA", "on")  # a kernel that fails to compile must fail its tests
_home = tempfile.TemporaryDirectory(prefix="ridgeline-tests-")
os.environ["QGIS_CUSTOM_CONFIG_PATH"] = os.path.join(_home.name, "qgis")
os.environ["XDG_CACHE_HOME"] = os.path.join(_home.name, "cache")

# The checkout is the package, whatever its folder is called.
if importlib.util.find_spec("ridgeline") is None:
    os.symlink(ROOT, os.path.join(_home.name, "ridgeline"))
    sys.path.insert(0, _home.name)
    os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [_home.name, os.environ.get("PYTHONPATH")]))

if os.environ.get("TEST_GDAL_EXCEPTIONS"):  # as in GDAL 4, or after another plugin turned them on
    for module in ("gdal", "ogr", "osr"):
        importlib.import_module(f"osgeo.{module}").UseExceptions()


def pytest_collection_modifyitems(config, items):
    """With Numba off, the tuned engine's turn would only repeat the portable one's."""

    def needs_numba(item):
        is_tuned = hasattr(item, "callspec") and item.callspec.params.get("engine") == "tuned"
        return is_tuned or item.get_closest_marker("needs_numba")

    if os.environ["RIDGELINE_NUMBA"] == "off":
        config.hook.pytest_deselected(items=list(filter(needs_numba, items)))
        items[:] = [item for item in items if not needs_numba(item)]
    if sys.platform == "win32":  # after a cluster's workers are killed, Wine 8's server takes a whole core
        items.sort(key=lambda item: item.path.name == "test_cluster.py")


@pytest.hookimpl(tryfirst=True)
def pytest_pyfunc_call(pyfuncitem):
    """Run a test marked `own_process` in a new interpreter, which must also end cleanly."""
    marker = pyfuncitem.get_closest_marker("own_process")
    if marker is None or os.environ.get("TEST_IN_OWN_PROCESS"):
        return None
    (package,) = marker.args
    if importlib.util.find_spec(package) is None:
        pytest.skip(f"{package} is not installed")
    test = f"{pyfuncitem.path}::{pyfuncitem.name}"
    words = [sys.executable, "-m", "pytest", "-p", "no:cacheprovider", f"--basetemp={Path.cwd() / 'own'}", test]
    environment = {**os.environ, "TEST_IN_OWN_PROCESS": "1"}
    run = subprocess.run(words, cwd=ROOT, env=environment, capture_output=True, text=True, timeout=300)
    assert run.returncode == 0 and " 1 passed" in run.stdout, run.stdout + run.stderr
    return True


@pytest.fixture(autouse=True)
def _in_empty_folder(tmp_path):
    with pytest.MonkeyPatch.context() as patch:  # its own, so that a test's undo() does not lead back to the checkout
        patch.chdir(tmp_path)
        yield


@pytest.fixture
def plain_folder(monkeypatch):
    """For xarray's own files: it makes a path absolute, and on Windows netCDF4 takes no accents."""
    monkeypatch.chdir(tempfile.mkdtemp(dir=_home.name))


@pytest.fixture(scope="session")
def shared():
    folder = ROOT.parent / "shared"
    if not (folder / "data").is_dir():
        pytest.skip("the shared DEMs are absent")
    return folder


@pytest.fixture(params=["tuned", "portable"])
def engine(request):
    from ridgeline.core import Engine

    return Engine[request.param.upper()]


@pytest.fixture
def network():
    """Starts servers on this machine, and stops any connection to another."""
    from tile_server import own_network

    with own_network() as network:
        yield network
