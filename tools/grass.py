"""GRASS GIS as a peer, in a location of its own."""

from __future__ import annotations

import os
import subprocess
from pathlib import Path


class Grass:
    """A session with the DEM imported as `dem`. Modules are called directly, so no launcher is timed."""

    def __init__(self, dem: str | Path, folder: Path) -> None:
        folder = folder.absolute()
        folder.mkdir(parents=True)
        home = {**os.environ, "HOME": str(folder)}
        base = subprocess.run(["grass", "--config", "path"], capture_output=True, text=True, check=True).stdout.strip()
        subprocess.run(
            ["grass", "-c", str(dem), "-e", str(folder / "place")], capture_output=True, check=True, env=home
        )
        (folder / "gisrc").write_text(f"GISDBASE: {folder}\nLOCATION_NAME: place\nMAPSET: PERMANENT\n")
        self._environment = {
            **home,
            "GISBASE": base,
            "GISRC": str(folder / "gisrc"),
            "PATH": f"{base}/bin:{base}/scripts:{os.environ['PATH']}",
            "LD_LIBRARY_PATH": f"{base}/lib",
        }
        self.run("r.in.gdal", "-o", input=dem, output="dem")

    def run(self, module: str, *flags: str, **options: object) -> str:
        words = [module, "--quiet", "--overwrite", *flags, *(f"{key}={value}" for key, value in options.items())]
        result = subprocess.run(words, env=self._environment, capture_output=True, text=True)
        if result.returncode:
            raise RuntimeError(f"{module} failed: {result.stderr}")
        return result.stdout

    def export(self, name: str, path: Path) -> Path:
        self.run("r.out.gdal", "-cf", input=name, output=path, type="Float32", nodata=-9999)
        return path
