"""The pages that the menu's and the dialogs' Help open."""

from __future__ import annotations

from html import escape
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingUtils

PLUGIN = Path(__file__).parents[2]


def manual_url() -> str:
    page = PLUGIN / "manual" / "index.html"  # only the zip holds the manual
    return (page if page.is_file() else PLUGIN / "README.md").absolute().as_uri()


def help_url(algorithm: Any) -> str:
    """Each algorithm has a file of its own, since desktops drop the anchor from a file's address."""
    page = PLUGIN / "manual" / "algorithms" / f"{algorithm.name()}.html"
    if not page.is_file():
        page = Path(QgsProcessingUtils.tempFolder()) / f"ridgeline-{algorithm.name()}.html"
        try:
            page.write_text(_plain_page(algorithm), "utf-8")
        except OSError:
            page = PLUGIN / "docs" / "algorithms.md"
    return page.absolute().as_uri()


def _plain_page(algorithm: Any) -> str:
    title = escape(algorithm.displayName())
    return "\n".join(
        [
            f'<!doctype html><html lang="en"><meta charset="utf-8"><title>{title}</title>',
            f'<body style="font: 16px/1.5 sans-serif; max-width: 46em; margin: 2em auto"><h1>{title}</h1>',
            *(f"<p>{escape(paragraph)}</p>" for paragraph in algorithm.paragraphs()),
            *(
                f"<p><b>{escape(one.description())}</b> <code>{one.name()}</code><br>{escape(one.help())}</p>"
                for one in algorithm.parameterDefinitions()
            ),
            f'<p>The rest of the manual is in <a href="{(PLUGIN / "docs").absolute().as_uri()}">docs</a>.</p>',
        ]
    )
