"""Imports run one way, and the public names are the documented ones."""

import ast
import functools
import graphlib
import re
from collections import Counter

import pytest

from ridgeline import core
from ridgeline.core.jit.cache import sources
from ridgeline.tools.package import PLUGIN_PARTS, ROOT

# The folders of core, from low to high. Each imports only earlier ones, and core's top-level modules.
LAYERS = """
    jit raster tables geodesy mesh scene tracing receivers sky solar sites horizon solweig visibility daylight
    flicker views lidar areas readers download writers reports running public jobs
""".split()  # noqa: SIM905
CORE = ROOT / "core"
SOURCES = sorted(
    path for part in PLUGIN_PARTS for path in [ROOT / part, *(ROOT / part).rglob("*")] if path.suffix == ".py"
)


@functools.cache
def tree(path):
    return ast.parse(path.read_text("utf-8"), feature_version=(3, 9))


def imports(path):
    package = ["ridgeline", *path.relative_to(ROOT).parts[:-1]]
    for node in ast.walk(tree(path)):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) + 1 - node.level] if node.level else []
            yield from (base + (node.module.split(".") if node.module else []) + [alias.name] for alias in node.names)


def modules_of(path):
    """The plugin's files that this one imports, anywhere in it. The version is set before anything is imported."""
    found = set()
    for package, *parts in imports(path):
        if package == "ridgeline" and parts != ["__version__"]:
            # Modules have lower-case names. Windows and macOS would take the class Scene for scene.py.
            named = (ROOT.joinpath(*some) for some in (parts, parts[:-1]) if "".join(some) == "".join(some).lower())
            files = (file for name in named for file in (name / "__init__.py", name.with_suffix(".py")))
            found.add(next(file for file in files if file.is_file()))
    return found


def test_core_never_imports_qgis_or_the_plugin():
    for path in (ROOT / "core").rglob("*.py"):
        for name in imports(path):
            assert name[0] not in ("qgis", "processing", "PyQt5", "PyQt6"), path
            assert name[0] != "ridgeline" or name[1] in ("core", "__version__"), path


def test_imports_within_core_run_one_way():
    def layer(path):
        first, *rest = path.relative_to(CORE).parts
        return LAYERS.index(first) if rest else len(LAYERS) if first == "__init__.py" else -1

    assert {path.parent.name for path in CORE.glob("*/__init__.py")} == set(LAYERS)
    assert [(path, used) for path in CORE.rglob("*.py") for used in modules_of(path) if layer(used) > layer(path)] == []


def test_no_modules_import_each_other_in_a_circle():
    graphlib.TopologicalSorter({path: modules_of(path) for path in SOURCES}).prepare()  # its error lists the circle


def test_no_job_imports_another():
    jobs = CORE / "jobs"
    assert [(path, used) for path in jobs.rglob("*.py") for used in modules_of(path) if used.parent == jobs] == []


def test_no_two_classes_share_a_name():
    names = Counter(node.name for path in SOURCES for node in ast.walk(tree(path)) if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []


def test_an_edit_to_a_reader_or_to_the_set_up_recompiles_no_kernel():
    """Each set-up module reads a DEM or a scene, and so would bring one of these with it."""
    barred = re.compile(r"(readers|scene|tables|raster/files|jobs)/|raster/(dem|crs)\.py|settings\.py")
    kernels = [path for path in CORE.rglob("*.py") if re.search(r"^@kernel$", path.read_text("utf-8"), re.M)]
    assert CORE / "horizon" / "near" / "sweep.py" in kernels
    for path in kernels:
        assert [used for used in sources(path) if barred.match(used.relative_to(CORE).as_posix())] == [], path


def test_only_one_module_builds_embrees_scenes():
    builds = re.compile(r"rtcNewScene|\.EmbreeScene\(")
    assert [path.name for path in SOURCES if builds.search(path.read_text("utf-8"))] == ["embree.py"]


def test_only_one_module_imports_gdal_so_that_arrays_can_do_without():
    sources = [*(ROOT / "core").rglob("*.py"), *(ROOT / "arrays").rglob("*.py")]
    assert [path.name for path in sources if any(name[0] == "osgeo" for name in imports(path))] == ["bindings.py"]


@pytest.mark.parametrize("folder", ["algorithms", "dependencies"])
def test_nothing_that_runs_without_a_screen_imports_the_horizon_tool(folder):
    for path in (ROOT / folder).rglob("*.py"):
        assert ["ridgeline", "horizon_tool"] not in [name[:2] for name in imports(path)], path


def test_the_horizon_tool_is_shipped_and_leaves_the_work_to_cores_jobs():
    names = [name for path in (ROOT / "horizon_tool").rglob("*.py") for name in imports(path)]
    assert "horizon_tool" in PLUGIN_PARTS
    used = {part for name in names if name[:2] == ["ridgeline", "core"] for part in name[2:3]}
    assert used & set(LAYERS) == {"jobs", "sites"}
    assert not {name[0] for name in names} & {"osgeo", "numba", "embreex", "PyQt5", "PyQt6"}


def test_the_public_api_is_documented():
    page = (ROOT / "docs" / "python.md").read_text("utf-8")
    assert [name for name in core.__all__ if not re.search(rf"`{name}\b", page)] == []
