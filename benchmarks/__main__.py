"""Run the benchmarks named on the command line, or all, and print their tables as Markdown."""

from __future__ import annotations

import logging
import os
import sys
import tempfile

from . import (
    areas,
    arrays,
    buildings,
    first_run,
    flicker_and_views,
    horizon_tool,
    impact,
    interpreter,
    irradiance_maps,
    lidar,
    memory,
    peers,
    profiles,
    shadow,
    skyview,
    subgrid,
    sun,
    surroundings,
    trees,
    viewshed,
    visibility,
    weather,
)
from .measure import DAVOS, describe_machine

BENCHMARKS = {
    "horayzon": skyview.against_horayzon,
    "first": first_run.compare,
    "revision": skyview.against_revision,
    "scaling": skyview.scaling,
    "lock": interpreter.lock_shares,
    "peers": peers.compare,
    "relief": peers.relief_maps,
    "shadow": shadow.compare,
    "arrays": arrays.against_files,
    "memory": memory.within_budget,
    "profiles": profiles.compare,
    "tool": horizon_tool.answer_times,
    "viewshed": viewshed.compare,
    "visibility": visibility.compare,
    "flicker": flicker_and_views.flicker,
    "impact": impact.compare,
    "panorama": flicker_and_views.panoramas,
    "sun": sun.compare,
    "weather": weather.compare,
    "maps": irradiance_maps.compare,
    "subgrid": subgrid.compare,
    "beam": subgrid.beam,
    "areas": areas.compare,
    "radiance": buildings.against_radiance,
    "reflection": buildings.reflected_light,
    "town": buildings.scaling,
    "surroundings": surroundings.compare,
    "trees": trees.against_solweig,
    "leaves": trees.by_path_length,
    "solweiginputs": trees.solweig_inputs,
    "lidar": lidar.compare,
    "city": trees.whole_city,
}


def main(names: list[str]) -> None:
    if set(names) - set(BENCHMARKS):
        sys.exit(f"Choose from: {', '.join(BENCHMARKS)}")
    if not DAVOS.exists():
        sys.exit(f"{DAVOS} is missing. Set BENCHMARK_DATA to the folder of the DEMs that docs/benchmarks.md lists.")
    logging.getLogger("ridgeline").setLevel(logging.ERROR)
    print(describe_machine())
    for name in names or BENCHMARKS:
        print(f"\n## {name}", flush=True)
        with tempfile.TemporaryDirectory(prefix="ridgeline-bench-") as folder:
            os.chdir(folder)
            BENCHMARKS[name]()
            os.chdir(DAVOS.parent)


if __name__ == "__main__":
    main(sys.argv[1:])
