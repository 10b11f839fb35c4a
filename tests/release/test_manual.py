"""The manual in the zip."""

import posixpath
import re

import pytest

from ridgeline.tools.manual import manual
from ridgeline.tools.package import ROOT


@pytest.fixture(scope="module")
def files():
    return dict(manual(ROOT))


def test_every_algorithm_has_a_page_with_its_shared_parameters(files):
    names = {file.stem for file in (ROOT / "algorithms").glob("[a-z]*.py")} - {"provider"}
    assert {name for name in files if name.startswith("algorithms/")} == {f"algorithms/{n}.html" for n in names}
    keys = re.findall(r"<td><code>(\w+)</code></td>", files["algorithms/slope.html"].decode())
    assert keys[0] == "INPUT" and keys[-2:] == ["SLOPE", "ASPECT"] and keys.count("THREADS") == 1


def test_links_and_pictures_stay_within_the_manual(files):
    pages = {name: content.decode() for name, content in files.items() if name.endswith(".html")}
    local = [
        posixpath.normpath(posixpath.join(posixpath.dirname(name), path))
        for name, page in pages.items()
        for path in re.findall(r'(?:href="(?!\w+:|#)|src=")([^"#]+)', page)
    ]
    assert [path for path in local if path not in files] == []
    assert any(path.endswith((".png", ".jpg")) for path in local) and "docs/architecture.html" not in files


def test_it_opens_with_questions_whose_tools_exist(files):
    first, reference = files["index.html"].decode().split("<table>")[1], files["docs/algorithms.html"].decode()
    tools = {tool for cell in re.findall(r"\?</a></td>\s*<td>(.*?)</td>", first) for tool in cell.split("; ")}
    assert len(tools) > 12 and [tool for tool in tools if f">{tool}:" not in reference and "click" not in tool] == []
