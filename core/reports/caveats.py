"""The log's messages, reworded for a reader who has only the report, and can set no parameter."""

from __future__ import annotations

import re
from collections.abc import Iterable

from .. import quantities
from ..feedback import Feedback

QUOTED = r"“[^”]*”|(?<!\w)'[^']*'(?!\w)|\"[^\"]*\""
LISTED_NAMES = r"Choose from: .*|(?<=[:,;] )[^:,;]* \(id \d+\)"  # of fields, and of features
PATH = r"\S*(?:[/\\]\S|\.[A-Za-z])\S*"
USERS_WORDS = f"{QUOTED}|{LISTED_NAMES}|{PATH}"  # the parts of a message that are never reworded
NO_CLOUDS = "Clouds are left out, since no weather was given. That overstates the energy in most climates."
WORDS = {
    "INPUT": "the DEM",
    "SURROUNDINGS": "the surrounding terrain",
    "SURFACE": "the surface model",
    "CANOPY": "the tree heights",
    "PROPOSED": "the proposal",
    "MEASURED": "the measured horizon",
    "DISTANCE": "the search distance",
    "DATETIME": "the moment",
    "BETA": "the error model's coefficient",
    "LINKE": "the turbidity",
    "LOD": "the level of detail",
    "WEATHER_COLUMNS": "the choice of the weather's columns",
    "MEMORY": "the run",
    "Z_UNIT": "the height unit",
}
OWN_WORDS = (  # keys of one word that read well in small letters; those of several words are known by their form
    "AREA AREAS BUILDINGS CHECKPOINT CURVATURE END ENGINE EXTENT GEOID MASK OBSERVERS OBSTACLES POINT POINTS RECEIVER "
    "RECEPTORS REPORT SCHEDULER START TARGETS TREES TURBINES WEATHER WINDOWS"
)
KEYS = sorted({*WORDS, *OWN_WORDS.split(), *filter(str.isupper, vars(quantities))})
KEY = (
    rf"(?<![\w-])(?P<lead>(?:[Tt]he|[Aa]n?|[Nn]o|all|These|\d+) )?(?P<key>[A-Z]+(?:_[A-Z]+)+|{'|'.join(KEYS)})(?![\w-])"
)
BARE_NAMES = r"(?:(?<=: )|(?<=\())[^a-z\d].*?(?=\.$|\))"  # a list after a colon or in brackets
KEY_IN_TEXT = re.compile(f"{USERS_WORDS}|{BARE_NAMES}|{KEY}")
SENTENCE_END = re.compile(rf"{USERS_WORDS}|(?P<end>(?<=[.?]) (?=[A-Z“]))")
ORDER = r"(?:add|assign|check|choose|fill|give|leave|lower|move|raise|select|set|swap|take|use)\b"
CURE = re.compile(rf"{ORDER}|(?:if|to|for|or|unless)\b.*?\b(?:{ORDER}|to \d \()", re.IGNORECASE)
OF_THE_RUN = re.compile(r"\b(?:Numba|Embree|embreex|Dask|checkpoint)\b")  # such warnings change no result


class Notebook(Feedback):
    """Passes everything on, and keeps the warnings for a report."""

    def __init__(self, listener: Feedback | None) -> None:
        self.listener = listener or Feedback()
        self.warnings: list[str] = []

    def info(self, message: str) -> None:
        self.listener.info(message)

    def warn(self, message: str) -> None:
        self.warnings.append(message)
        self.listener.warn(message)

    def hold(self, message: str) -> None:
        self.listener.hold(message)

    def progress(self, fraction: float) -> None:
        self.listener.progress(fraction)

    def cancelled(self) -> bool:
        return self.listener.cancelled()


def in_plain_words(messages: Iterable[str]) -> list[str]:
    """Each once, without the sentences that tell whoever runs the job what to set, and with words for keys."""
    wanted = (message for message in messages if message and not OF_THE_RUN.search(re.sub(USERS_WORDS, "", message)))
    return list(dict.fromkeys(map(_plain, wanted)))


def _plain(message: str) -> str:
    ends = [match.end() for match in SENTENCE_END.finditer(message) if match["end"]]
    first, *others = (message[start:end].strip() for start, end in zip([0, *ends], [*ends, None]))
    kept = [first, *(sentence for sentence in others if not CURE.match(sentence))]
    return " ".join(KEY_IN_TEXT.sub(_in_words, sentence) for sentence in kept)


def _in_words(match: re.Match[str]) -> str:
    if not (key := match["key"]):
        return match[0]
    words = WORDS.get(key, f"the {key.lower().replace('_', ' ')}")
    if match["lead"]:
        return match["lead"] + words.removeprefix("the ")
    return words if match.start() else words[0].upper() + words[1:]
