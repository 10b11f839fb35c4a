"""The numbers that users choose, each with its key, limits, unit and default, for functions and dialogs alike."""

from __future__ import annotations

from numbers import Real
from typing import Any, NamedTuple

from .errors import InputError

MAX_DISTANCE, MAX_HEIGHT = 1_000_000.0, 10_000_000.0  # metres
FEWEST_SKY_SECTORS = 4


class Quantity(NamedTuple):
    key: str
    lowest: float
    highest: float
    unit: str = ""  # as it follows a number in a message
    default: Any = None  # an int for a whole number

    def check(self, value: object) -> None:
        limits = f"from {self.lowest:.10g} to {self.highest:.10g}{self.unit}"
        if not isinstance(value, Real):
            raise InputError(f"{self.key} is {value!r}. Give a number {limits}.", self.key)
        if not self.lowest <= float(value) <= self.highest:
            raise InputError(f"{self.key} is {value:.10g}. Give a value {limits}.", self.key)

    def but(self, **changes: Any) -> Quantity:
        return self._replace(**changes)


# The search
DISTANCE = Quantity("DISTANCE", 0, MAX_DISTANCE, " m", 50_000.0)
SECTORS = Quantity("SECTORS", 1, 3600, "", 72)
ACCURACY = Quantity("ACCURACY", 0.001, 10, "°", 0.25)
OBSERVER_HEIGHT = Quantity("OBSERVER_HEIGHT", 0, MAX_HEIGHT, " m", 0.01)
HORIZON_FLOOR = Quantity("HORIZON_FLOOR", -90, 89, "°", -90.0)
REFRACTION = Quantity("REFRACTION", -1, 0.9, "", 0.0)
THREADS = Quantity("THREADS", 0, 1024, " (0 is every core)", 0)
MEMORY = Quantity("MEMORY", 50, 10**8, " MB", 2000)
SEED = Quantity("SEED", 0, 2**31, "", 0)

# The scene and the receiver
SEA_LEVEL = Quantity("SEA_LEVEL", -20_000, 20_000, " m")
TRUNK = Quantity("TRUNK", 0, 99, "%", 25.0)
TRANSMISSIVITY = Quantity("TRANSMISSIVITY", 0, 100, "%", 3.0)
LEAF_DENSITY = Quantity("LEAF_DENSITY", 0, 100, " m²/m³")
LOWEST_TREE = Quantity("LOWEST_TREE", 0, 130.0, " m", 1.0)
STOREY_HEIGHT = Quantity("STOREY_HEIGHT", 1, 20, " m", 3.0)
BUILDING_OFFSET = Quantity("BUILDING_OFFSET", -20_000, 20_000, " m", 0.0)
TILT = Quantity("TILT", 0, 90, "°", 30.0)
PANEL_AZIMUTH = Quantity("PANEL_AZIMUTH", 0, 360, "°")

# Sun and sky
LINKE = Quantity("LINKE", 1, 10, "", 3.0)
ALBEDO = Quantity("ALBEDO", 0, 1, "", 0.2)
WEATHER_SHIFT = Quantity("WEATHER_SHIFT", -1440, 1440, " minutes", 0.0)
SUN_AZIMUTH = Quantity("SUN_AZIMUTH", 0, 360, "°")
SUN_ELEVATION = Quantity("SUN_ELEVATION", -90, 90, "°")
SHADOW_STEP = Quantity("STEP", 0.1, 1e6, " minutes", 60.0)
SERIES_STEP = Quantity("STEP", 1, 60, " minutes")
MAP_STEP = SERIES_STEP.but(highest=1440)

# Light on buildings
SPACING = Quantity("SPACING", 0.1, 100, " m", 2.0)
WINDOW_HEIGHT = Quantity("WINDOW_HEIGHT", -20_000, 20_000, " m", 1.6)
LEAST_IRRADIATION = Quantity("LEAST_IRRADIATION", 0, 4000, " kWh/m² a year", 800.0)  # as in the City Energy Analyst
LEAST_AREA = Quantity("LEAST_AREA", 0, 1e6, " m²", 10.0)  # Gagnon et al. (2016), NREL/TP-6A20-65298
EFFICIENCY = Quantity("EFFICIENCY", 1, 100, "%", 20.0)  # as in Sonnendach.ch since 2023
PERFORMANCE_RATIO = Quantity("PERFORMANCE_RATIO", 10, 100, "%", 82.0)  # PVWatts' losses of 14%, and its inverter's 4%
LEAST_VSC = Quantity("LEAST_VSC", 0, 100, "%", 27.0)
LEAST_VSC_SHARE = Quantity("LEAST_VSC_SHARE", 0, 1, "", 0.8)

# Sun on areas
WIDTH = Quantity("WIDTH", 0.01, 10_000, " m")
LEAST_HOURS = Quantity("LEAST_HOURS", 0, 24, " h a day", 2.0)
LEAST_SUNNY_SHARE = Quantity("LEAST_SUNNY_SHARE", 0, 1, "", 0.5)
LEAST_KEPT_SHARE = Quantity("LEAST_KEPT_SHARE", 0, 1, "", 0.8)

# Sites and visibility
POINT_SPACING = Quantity("POINT_SPACING", 0.01, MAX_DISTANCE, " m")
BAND_COUNT = Quantity("BAND_COUNT", 1, 200, "", 20)
BETA = Quantity("BETA", 0, 10, "", 0.357)  # fitted on SRTM by Pillot et al. (2016)
EXPORT_FLOOR = Quantity("EXPORT_FLOOR", -90, 89, "°", -90.0)
TARGET_HEIGHT = Quantity("TARGET_HEIGHT", 0, MAX_HEIGHT, " m", 0.0)
AZIMUTH_FROM = Quantity("AZIMUTH_FROM", -360, 360, "°", 0.0)
AZIMUTH_TO = Quantity("AZIMUTH_TO", -360, 720, "°", 360.0)
VERTICAL_FROM = Quantity("VERTICAL_FROM", -90, 90, "°", -90.0)
VERTICAL_TO = Quantity("VERTICAL_TO", -90, 90, "°", 90.0)
FREQUENCY = Quantity("FREQUENCY", 1, 1e9, " MHz")  # from short waves to light
SIGHT_LINES = SECTORS.but(lowest=4, default=64)

# Flicker and views
YEAR = Quantity("YEAR", 1971, 2199)
FLICKER_DISTANCE = DISTANCE.but(lowest=1, highest=20_000, default=2000.0)
LOWEST_SUN = HORIZON_FLOOR.but(lowest=0, highest=45, default=3.0)
YEARLY_LIMIT = Quantity("YEARLY_LIMIT", 0, 8784, " hours", 30.0)
DAILY_LIMIT = Quantity("DAILY_LIMIT", 0, 1440, " minutes", 30.0)
VIEW_AZIMUTH = Quantity("VIEW_AZIMUTH", 0, 360, "°")
FIELD_OF_VIEW = Quantity("FIELD_OF_VIEW", 1, 360, "°", 90.0)
VIEWING_DISTANCE = Quantity("VIEWING_DISTANCE", 50, 50_000, " mm")
LABEL_HEIGHT = Quantity("LABEL_HEIGHT", 0, 10_000, " m", 1.7)

# DEMs and large regions
BUFFER = Quantity("BUFFER", 0, MAX_DISTANCE, " m", 25_000.0)
SURFACE_CELL = Quantity("CELL_SIZE", 0.01, 10_000, " m")
MODEL_CELL = Quantity("CELL_SIZE", 1e-9, 1e8, " in the units of the target CRS")
MEAN_TOLERANCE = Quantity("TOLERANCE", 0, 50, " %", 1.0)
HORIZON_TOLERANCE = Quantity("TOLERANCE", 0, 10, "°", 0.1)
SAMPLES = Quantity("SAMPLES", 4, 2000, "", 50)
