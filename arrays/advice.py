"""Core's messages name the parameters and tools of QGIS. Here they get words that a caller of `arrays` can follow."""

from __future__ import annotations

import re
from collections.abc import Container

from ..core.errors import NoCrsError, RidgelineError
from ..core.feedback import Feedback

HOW_TO_PLACE = "Give crs, with transform for a plain array; or with cell_size in metres, centre=(longitude, latitude)."
USERS_TEXT = r"“[^”]*”|(?<!\w)'[^']*'(?!\w)|\S*(?:[/\\]\S|\.[A-Za-z])\S*"  # quoted, or a file's name
# A key that is an argument in lower case needs no entry.
PHRASES = {
    "Assign its CRS for curvature and true north.": f"Assign its CRS for curvature and true north. {HOW_TO_PLACE}",
    "as the layer's nodata": "to NaN, or as nodata in a file",
    " with the Raster calculator": "",
    " (Height unit)": "",
    "the algorithm Download terrain": "ridgeline.core.download_terrain",
    "Download terrain": "ridgeline.core.download_terrain",
    "the band, ": "",
    "the band and ": "",
}
KEYS = {
    "INPUT": "heights",
    "DATETIME": "time",
    "WEATHER_SHIFT": "the shift of weather=WeatherSource(path, shift=…)",
    "WEATHER_COLUMNS": "the columns of weather=WeatherSource(path, columns=…)",
    "TARGET_HEIGHT": "the target_height of an Observer",
    "HEIGHT_MODE": "absolute in an Observer",
}
WORDS = re.compile("|".join([*map(re.escape, PHRASES), USERS_TEXT, r"\b[A-Z][A-Z_]+\b"]))


class Advice(Feedback):
    """Passes messages on to a listener, for a function that takes these `arguments`."""

    def __init__(self, listener: Feedback | None, arguments: Container[str]) -> None:
        self._listener, self._arguments = listener or Feedback(), arguments

    def reworded(self, message: str) -> str:
        return WORDS.sub(lambda match: self._word(match[0]), message)

    def reword(self, error: RidgelineError) -> None:
        error.args = (self.reworded(str(error)) + f" {HOW_TO_PLACE}" * isinstance(error, NoCrsError),)

    def info(self, message: str) -> None:
        self._listener.info(self.reworded(message))

    def hold(self, message: str) -> None:
        self._listener.hold(message)

    def warn(self, message: str) -> None:
        self._listener.warn(self.reworded(message))

    def progress(self, fraction: float) -> None:
        self._listener.progress(fraction)

    def cancelled(self) -> bool:
        return self._listener.cancelled()

    def _word(self, word: str) -> str:
        return word if word.lower() in self._arguments else PHRASES.get(word, KEYS.get(word, word))
