"""Structures that users give, checked and stood on the DEM."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ...feedback import some_of
from ...horizon.sites.skylines import Standpoint
from ...raster.dem import Dem
from ...raster.window import Window
from ...scene.structures import TIP, Structure
from ...workers import Workers
from .placing import Placer
from .usage import spread

ROUNDING = 2.0  # metres by which a register's tip may differ from its hub and half its rotor


class PlacedStructure(NamedTuple):
    """Heights are metres above its ground. The hub and the rotor are NaN where it has none."""

    name: str
    point: Standpoint  # its eye is the tip
    tip: float
    hub: float
    rotor: float  # the diameter
    given: Structure


def place_structures(
    dem: Dem,
    structures: Sequence[Structure],
    crs: str | None,
    read: Callable[[Window], np.ndarray],
    workers: Workers,
    needs_rotor: bool = False,
    mode_key: str = "HEIGHT_MODE",
) -> list[PlacedStructure]:
    """The usable ones; the others are named. `read` gives the heights of the ground that they stand on."""
    whole = [structure.completed() for structure in structures]
    placer, placed = Placer(dem, whole, crs, workers, mode_key), []
    for index in placer.candidates:
        workers.check()
        structure = whole[index]
        if structure.height is None:
            lacks = "no height" if structure.hub_height is None else "a hub height, but no tip height or rotor diameter"
            placer.reject(index, f"has {lacks}")
        elif point := placer.stand(index, math.nan, read):
            tip = round(point.eye - point.ground, 6)
            hub = None if structure.hub_height is None else round(structure.hub_height + tip - structure.height, 6)
            is_turbine = needs_rotor or (structures[index].rotor_diameter or 0) > 0
            if problem := _problem(tip, hub, structure.rotor_diameter, is_turbine):
                placer.reject(index, problem)
            else:
                sizes = (math.nan if size is None else float(size) for size in (hub, structure.rotor_diameter))
                placed.append(PlacedStructure(placer.name(index), point, tip, next(sizes), next(sizes), structure))
    placer.require_some()
    if gaps := {f"“{one.name}”": gap for one in placed if (gap := abs(one.tip - one.hub - one.rotor / 2)) > ROUNDING}:
        workers.warn(
            f"The tip is up to {max(gaps.values()):.0f} m from the hub and half the rotor for {some_of(list(gaps))}. "
            "All three are taken as given. Check them: some registers give the hub's height as the height."
        )
    return placed


def recorded_sizes(placed: Sequence[PlacedStructure]) -> dict[str, object]:
    """For `Usage.record`."""
    sizes = dict(zip(("structure_height", "hub_height", "rotor_diameter"), np.array([one[2:5] for one in placed]).T))
    known = {key: values[np.isfinite(values)] for key, values in sizes.items()}
    return {"structures": len(placed), **{key: spread(values) for key, values in known.items() if values.size}}


def _problem(tip: float, hub: float | None, rotor: float | None, is_turbine: bool) -> str:
    if not 0 < tip <= TIP.highest:
        return f"has a height of {tip:g} m"
    if rotor is not None and not 0 < rotor <= TIP.highest:
        return "has no usable rotor diameter"
    if hub is None:
        return "has neither a hub height nor a rotor diameter" * is_turbine
    if math.isnan(hub):
        return "has no usable hub height"
    if hub > tip:
        return f"has its hub ({hub:g} m) above its tip ({tip:g} m)"
    if hub <= 0 or (is_turbine and (rotor or 0) / 2 > hub):
        return f"has blades that would strike the ground from its hub at {hub:g} m"
    return "has no rotor between its hub and its tip" * (is_turbine and rotor is None)
