"""The parameters that the maps of sunlight share, whether they sum it or follow it through time."""

from __future__ import annotations

from typing import Any

from . import parameters as define
from .layers import Inputs
from .receiver import read_receiver
from .sun import define_hours, define_linke, define_sun_refraction, define_weather, read_weather


def define_sunlight() -> list[Any]:
    reflection = define.switch(
        "CLEAR_SKY_REFLECTION",
        "Reflected light under a clear sky",
        False,
        "Without weather, the ground reflects nothing. Tick this to let it reflect by the ground albedo, as snow does.",
    )
    return [*define_weather(), *define_hours(), define_linke(advanced=True), reflection, define_sun_refraction()]


def read_sunlight(inputs: Inputs) -> dict[str, Any]:
    """With the days, the receiver and the shared settings. Read the scene first."""
    options = inputs.settings() | inputs.numbers("LINKE") | read_weather(inputs) | {"receiver": read_receiver(inputs)}
    options |= {key.lower(): inputs.day(key) for key in ("START", "END") if inputs.given(key)}
    options |= {key.lower(): inputs.text(key) for key in ("FROM_TIME", "TO_TIME", "TIME_ZONE")}
    return options | {key.lower(): inputs.switch(key) for key in ("SUN_REFRACTION", "CLEAR_SKY_REFLECTION")}
