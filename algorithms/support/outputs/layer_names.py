"""What tells one run's layers from the next one's: its site, its days or its moment."""

from __future__ import annotations

from pathlib import PurePath

from ....core.clock import LOCAL, zone_name
from ....core.writers.transaction.destination import split_layer
from ..inputs.values import Values


def layer_name(label: str, title: str, saved_as: str) -> str:
    """Such as “before: Sun hours, 2025-03-21”, so that files which differ give layers that differ."""
    file, layer = split_layer(saved_as)
    own, name = layer or PurePath(file).stem, ", ".join(filter(None, (label, title)))
    return f"{own}: {name}" if own and own.casefold() != label.casefold() else name


def run_title(values: Values) -> str:
    """Such as “Hut, 2025-06-21”. Empty for a run that has neither a name nor a time."""
    name = values.text("POINT_NAME") if values.given("POINT") and values.given("POINT_NAME") else None
    return ", ".join(filter(None, (name, _days(values), _hours(values), _moments(values), _sun(values))))


def _days(values: Values) -> str:
    return " to ".join(dict.fromkeys(str(values.day(key)) for key in ("START", "END") if values.given(key)))


def _moments(values: Values) -> str:
    moments = [values.moment(key) for key in ("DATETIME", "END_TIME") if values.given(key)]
    text = " to ".join(
        f"{moment:%H:%M}" if index and moment.date() == moments[0].date() else f"{moment:%Y-%m-%d %H:%M}"
        for index, moment in enumerate(moments)
    )
    return f"{text} {moments[0].tzinfo or _clock(values, 'UTC')}" if moments else ""


def _hours(values: Values) -> str:
    if not (values.given("FROM_TIME") or values.given("TO_TIME")):
        return ""
    return (
        f"{values.text('FROM_TIME') or '00:00'} to {values.text('TO_TIME') or '24:00'} {_clock(values, 'solar time')}"
    )


def _clock(values: Values, otherwise: str) -> str:
    zone = zone_name(values.text("TIME_ZONE") or "") if values.given("TIME_ZONE") else otherwise
    return "local time" if zone == LOCAL else f"UTC{zone}" if zone[0] in "+-" else zone


def _sun(values: Values) -> str:
    if not (values.given("SUN_AZIMUTH") and values.given("SUN_ELEVATION")):
        return ""
    return f"sun at {values.number('SUN_AZIMUTH'):g}°, {values.number('SUN_ELEVATION'):g}° high"
