"""Write docs/algorithms.md from the algorithms' own help, so that the two cannot differ."""

from __future__ import annotations

from collections import Counter
from typing import Any

from .headless import start_qgis
from .package import ROOT

PAGE = ROOT / "docs" / "algorithms.md"
SHARED_FROM = 4  # algorithms
HEAD = "| Key | Name | Default | Meaning |\n|---|---|---|---|"


def _row(parameter: Any) -> str:
    default, text = parameter.defaultValue(), parameter.help()
    if parameter.type() == "enum":
        text += " " + ", ".join(f"{index}: {option}" for index, option in enumerate(parameter.options())) + "."
    shown = (
        ""
        if default is None
        else "all"
        if isinstance(default, list)
        else f"{default:g}"
        if type(default) is float
        else default
    )
    return f"| `{parameter.name()}` | {parameter.description()} | {shown} | {text} |"


def reference() -> str:
    from qgis.core import QgsApplication

    start_qgis()
    algorithms = sorted(
        QgsApplication.processingRegistry().providerById("ridgeline").algorithms(), key=lambda a: (a.group(), a.name())
    )
    inputs = {a.name(): [p for p in a.parameterDefinitions() if not p.isDestination()] for a in algorithms}
    counts = Counter(_row(parameter) for parameters in inputs.values() for parameter in parameters)
    shared = [row for row, count in counts.items() if count >= SHARED_FROM]
    lines = [
        "# Algorithms",
        "`make reference` writes this page from the help in the dialogs. [Methods](methods.md) has the conventions and "
        "error bounds, and [Inputs and limits](inputs.md) says what is read and refused.",
        "Every output is optional. If none is asked for, the first is made. Keys and choice numbers never change.",
        "## Shared parameters",
        "\n".join([HEAD, *shared]),
    ]
    for algorithm in algorithms:
        parameters = inputs[algorithm.name()]
        own = [row for row in map(_row, parameters) if row not in shared]
        outputs = []
        for output in algorithm.outputDefinitions():
            destination = algorithm.parameterDefinition(output.name())
            outputs.append(
                f"| `{output.name()}` | {output.description()} | {destination.help() if destination else ''} |"
            )
        lines += [f"## {algorithm.displayName()}: `{algorithm.id()}`", *algorithm.paragraphs()]
        lines.append("Shared parameters: " + ", ".join(f"`{p.name()}`" for p in parameters if _row(p) in shared) + ".")
        lines += ["\n".join([HEAD, *own])] * bool(own) + [
            "\n".join(["| Output | Name | Meaning |\n|---|---|---|", *outputs])
        ]
    return "\n\n".join(lines) + "\n"


if __name__ == "__main__":
    PAGE.write_text(reference(), "utf-8")
