"""Core's messages name parameters by key and choices by number, as scripts do. Here they get a dialog's words."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from pathlib import PurePath
from typing import Any

from qgis.core import QgsApplication, QgsProcessingAlgorithm, QgsProcessingContext
from qgis.PyQt import sip

from ...core.reports.caveats import USERS_WORDS

WITHOUT_DIALOGS = ("qgis_process", "server")
KEY = r"(?<![\w-])(?P<key>[A-Z][A-Z_]+)(?![\w=-])(?P<gloss> \(Height unit\))?"
CHOICE = r"(?<=[a-z:,] )(?P<number>\d)(?: \([a-z ]+\)|(?= if ))"  # “2 (roofs and streets)”, “2 if 0° is south”


def label_of(definition: Any) -> str:
    """Without its unit, and without the word that joins it to the label above."""
    text = re.sub(r"^(Or|And) (an? |one )?| \([^)]*\)$", "", definition.description())
    return text[0].upper() + text[1:]


class DialogWording:
    """Quoted text, paths, listed names and whatever is among `own_texts` are the user's, and stay as they are."""

    def __init__(self, definitions: Iterable[Any], own_texts: Iterable[str] = ()) -> None:
        self._definitions = {definition.name(): definition for definition in definitions}
        texts = sorted({text for text in own_texts if self._holds_a_key(text)}, key=len, reverse=True)
        self._pattern = re.compile("|".join([*map(re.escape, texts), USERS_WORDS, KEY, CHOICE]))

    def __call__(self, message: str) -> str:
        named: list[Any] = []
        message = self._pattern.sub(lambda match: self._reworded(match, named), message)
        hidden = dict.fromkeys(f"“{label_of(one)}”" for one in named if one.flags() & one.Flag.FlagAdvanced)
        if not hidden:
            return message
        return f"{message} ({' and '.join(hidden)} {'are' if len(hidden) > 1 else 'is'} under Advanced Parameters.)"

    def _holds_a_key(self, text: str) -> bool:
        return any(key in text and key != text for key in self._definitions)

    def _reworded(self, match: re.Match[str], named: list[Any]) -> str:
        is_plain_word = match["key"] == "CRS" and not match.string.endswith("Set ", 0, match.start())
        if match["key"] in self._definitions and not is_plain_word:
            named.append(self._definitions[match["key"]])
            return f"“{label_of(named[-1])}”"
        options = named[-1].options() if named and named[-1].type() == "enum" else []
        if match["number"] and int(match["number"]) < len(options):
            return f"“{options[int(match['number'])]}”"
        return match[0]


def dialog_log(context: QgsProcessingContext) -> Any:
    """The feedback that a dialog shows, or None in a script. A model's steps share their model's.

    Its class tells nothing from QGIS 4.2 on. But a script's feedback is made in Python, and a dialog's by QGIS.
    """
    feedback = context.feedback()
    is_script = feedback is None or sip.ispycreated(feedback) or QgsApplication.platform() in WITHOUT_DIALOGS
    return None if is_script else feedback


def wording_for(
    algorithm: QgsProcessingAlgorithm, parameters: dict[str, Any], context: QgsProcessingContext, files: Iterable[str]
) -> Callable[[str], str]:
    """What a message passes through on its way to the user."""
    if dialog_log(context) is None:
        return str
    values = (value.sink.staticValue() if hasattr(value, "sink") else value for value in parameters.values())
    texts = [text for text in (*values, *files) if isinstance(text, str)]
    names = [PurePath(text.partition("|")[0]).name for text in texts]
    return DialogWording(algorithm.parameterDefinitions(), [*texts, *names])
