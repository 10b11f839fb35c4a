"""A machine whose packages are tiny stand-ins, working or broken, and a folder of wheels as its index."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path

from ridgeline.dependencies import host

WORKING_NUMBA = "njit = lambda function: function"
CRASH = "import os; os.kill(os.getpid(), 9)"
MODULES = {"embreex": ["rtcore_scene"], "scipy": ["spatial", "stats"]}


def files(name, version, code, requires=()):
    record = f"{name}-{version}.dist-info"
    facts = f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n"
    return {
        f"{name}/__init__.py": f"__version__ = {version!r}\n{code}\n",
        **{f"{name}/{module}.py": "" for module in MODULES.get(name, [])},
        f"{record}/METADATA": facts + "".join(f"Requires-Dist: {other}\n" for other in requires),
        f"{record}/WHEEL": "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
        f"{record}/RECORD": "",
    }


class Machine:
    def __init__(self, monkeypatch, **changed):
        """`changed` gives packages as (version, code). pip sees the folder of wheels and nothing else."""
        self.site, self.index, self.folder = (Path(name).absolute() for name in ("site", "index", "private ü"))
        self.index.mkdir()
        usual = dict.fromkeys(("embreex", "scipy", "pyproj", "laspy", "lazrs", "tzfpy"), ("9.0", ""))
        for name, facts in {**usual, "numpy": ("1.24.2", ""), "numba": ("0.60.0", WORKING_NUMBA), **changed}.items():
            for path, text in files(name, *facts).items():
                (self.site / path).parent.mkdir(parents=True, exist_ok=True)
                (self.site / path).write_text(text)
        for key in [key for key in os.environ if key.startswith("PIP_") or key.lower().endswith("_proxy")]:
            monkeypatch.delenv(key)
        monkeypatch.setenv("PIP_CONFIG_FILE", os.devnull)
        monkeypatch.setenv("PIP_NO_INDEX", "1")
        monkeypatch.setenv("PIP_FIND_LINKS", self.index.as_uri())  # pip would split a path at its spaces
        monkeypatch.delenv("RIDGELINE_NUMBA", raising=False)
        monkeypatch.setattr(sys, "meta_path", sys.meta_path[:])
        monkeypatch.syspath_prepend(self.site)

    def publish(self, name, version, code="", requires=()):
        path = self.index / f"{name}-{version}-py3-none-any.whl"
        with zipfile.ZipFile(path, "w") as wheel:
            for member, text in files(name, version, code, requires).items():
                wheel.writestr(member, text)
        return path

    def install(self, *extras):
        """The installer's exit code and output."""
        child = host.start(host.command(self.folder, *extras), self.folder)
        output = child.communicate()[0]
        return child.returncode, output

    def installed(self):
        return sorted(path.stem for path in self.folder.glob("*.dist-info"))

    def python(self, code):
        script = f"from pathlib import Path\nfolder = Path({str(self.folder)!r})\n{code}"
        environment = {**os.environ, "PYTHONPATH": f"{self.site}{os.pathsep}{os.environ['PYTHONPATH']}"}
        return subprocess.check_output([sys.executable, "-c", script], env=environment, text=True).strip()
