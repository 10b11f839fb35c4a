"""The manual that ships in the zip: the README and docs/ as plain HTML, which needs no network."""

from __future__ import annotations

import posixpath
import re
import sys
from collections.abc import Iterator
from html import escape
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

FOR_MAINTAINERS = ("docs/architecture.md",)
PICTURES = (".png", ".jpg", ".jpeg", ".svg", ".gif", ".webp")
REFERENCE = "docs/algorithms.md"
ALGORITHM = re.compile(r"^### ([^\n]+): `ridgeline:(\w+)`\n(.*?)(?=^##|\Z)", re.MULTILINE | re.DOTALL)
PARAMETER_LIST = re.compile(r"^\*\*(Parameters|Advanced parameters):\*\* (.*)$", re.MULTILINE)
PARAMETER_HEAD = "| Name | Key | Default | Meaning |\n|---|---|---|---|"
PARAMETER_TABLE = re.compile(rf"{re.escape(PARAMETER_HEAD)}\n((?:\|.*\n)+)")
PAGE = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}</title>
<style>
:root {{ color-scheme: light dark }}
body {{ font: 16px/1.55 system-ui, sans-serif; max-width: 58em; margin: 0 auto; padding: 1em 1.2em 4em }}
nav {{ padding-bottom: .6em; border-bottom: 1px solid #8885 }}
nav a {{ margin-right: 1.2em }}
img {{ max-width: 100% }}
table {{ border-collapse: collapse; display: block; overflow-x: auto }}
th, td {{ padding: .35em .7em; border-bottom: 1px solid #8885; text-align: left; vertical-align: top }}
pre {{ padding: .8em; background: #8882; overflow-x: auto }}
</style>
<nav><a href="{top}/index.html">Ridgeline</a><a href="{top}/docs/algorithms.html">All algorithms</a></nav>
{body}</html>
"""


def manual(root: Path) -> Iterator[tuple[str, bytes]]:
    """Each file's name within the manual, and its content."""
    files = {file.relative_to(root).as_posix(): file for file in [root / "README.md", *(root / "docs").rglob("*")]}
    pictures = [name for name in files if name.lower().endswith(PICTURES)]
    texts = {n: f.read_text("utf-8") for n, f in files.items() if n.endswith(".md") and n not in FOR_MAINTAINERS}
    texts["README.md"] = "# Ridgeline\n" + texts["README.md"][texts["README.md"].index("\n## ") :]  # it is installed
    texts.update(_algorithm_pages(texts[REFERENCE]))
    for name in sorted(pictures):
        yield name, files[name].read_bytes()
    for name in sorted(texts):
        yield _built_name(name), _page(name, texts[name], {*texts, *pictures}).encode()


def _built_name(name: str) -> str:
    return "index.html" if name == "README.md" else re.sub(r"\.md$", ".html", name)


def _algorithm_pages(reference: str) -> dict[str, str]:
    """A page for each Help button. It spells out the shared parameters, in the dialog's order."""
    shared = _rows(reference.rpartition("\n## Shared parameters\n")[2])
    return {
        f"algorithms/{name}.md": f"# {title}\n{_spelt_out(text, shared | _rows(text))}\n"
        f"In scripts and in qgis_process, this is `ridgeline:{name}`.\n"
        for title, name, text in ALGORITHM.findall(reference)
    }


def _rows(text: str) -> dict[str, str]:
    return {row.split(" | ")[1]: row for table in PARAMETER_TABLE.findall(text) for row in table.splitlines()}


def _spelt_out(section: str, rows: dict[str, str]) -> str:
    def table(listed: re.Match[str]) -> str:
        return "\n".join([f"## {listed[1]}\n", PARAMETER_HEAD, *(rows[key] for key in listed[2].split(", "))])

    text = PARAMETER_LIST.sub(table, PARAMETER_TABLE.sub("", section))
    return text.replace("| Output |", "## Outputs\n\n| Output |")


def _page(name: str, text: str, shipped: set[str]) -> str:
    try:
        from markdown_it import MarkdownIt
    except ImportError:
        sys.exit("The manual is built by markdown-it-py. Install it with pip, or as Debian's python3-markdown-it.")
    markdown = MarkdownIt("commonmark").enable("table")
    tokens = markdown.parse(_without_maintainers_entries(text))
    headings = []
    for opening, token in zip(tokens, tokens[1:]):
        if opening.type == "heading_open":
            headings.append("".join(child.content for child in token.children or ()))
            opening.attrSet("id", re.sub(r"[^\w -]", "", headings[-1].lower()).replace(" ", "-"))  # as GitHub does
        if token.children:
            token.children = list(_relinked(token.children, posixpath.dirname(name), shipped))
    top = posixpath.relpath(".", posixpath.dirname(name) or ".")
    body = markdown.renderer.render(tokens, markdown.options, {})
    return PAGE.format(title=escape(headings[0] if headings else "Ridgeline"), top=top, body=body)


def _without_maintainers_entries(text: str) -> str:
    """Drop the rows and items that list such a page."""
    pages = "|".join(re.escape(posixpath.basename(name)) for name in FOR_MAINTAINERS)
    return re.sub(rf"(?m)^[|*-] \[[^\]]*\]\([^)]*(?:{pages})\).*\n", "", text)


def _relinked(tokens: list[Any], folder: str, shipped: set[str]) -> Iterator[Any]:
    """Links lead to the built pages. One to a file that is not in the manual becomes plain text."""
    is_dropped = False
    for token in tokens:
        if token.type == "link_open" and (link := urlsplit(token.attrGet("href"))).path and not link.scheme:
            target = posixpath.normpath(posixpath.join(folder, link.path))
            is_dropped = target not in shipped
            token.attrSet("href", link._replace(path=posixpath.relpath(_built_name(target), folder or ".")).geturl())
        if not (is_dropped and token.type in ("link_open", "link_close")):
            yield token
        is_dropped = is_dropped and token.type != "link_close"
