"""The examples of docs/python.md, and the files that they and the docstrings' examples read."""

import re
from pathlib import Path

from helpers import UTM, hills, write_dem

PAGE = Path(__file__).resolve().parents[1] / "docs" / "python.md"
DAVOS = (563_800, 5_183_600)


def write_inputs(cell=30):
    Path("tiles").mkdir()
    Path("measured.csv").write_text("azimuth,elevation\n0,5\n90,12\n180,8\n270,3\n")
    for name in ("dem.tif", "tiles/dem.tif"):
        write_dem(hills((24, 24), 200), cell, UTM, DAVOS, name=name)


def code_of(*sections):
    """The Python under those headings, as one script."""
    parts = dict(part.split("\n", 1) for part in PAGE.read_text("utf-8").split("\n## "))
    assert sum("```python" in parts[section] for section in sections) == len(sections)
    return "\n".join(re.findall(r"```python\n(.*?)```", "".join(map(parts.get, sections)), re.S))
