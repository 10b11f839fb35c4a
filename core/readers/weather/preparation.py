"""The one way from records of any format to weather, with every check."""

from __future__ import annotations

import numpy as np

from ...errors import InputError
from ...feedback import distance_text
from ...solar.perez import SOLAR_CONSTANT
from ...solar.weather import Weather
from ...workers import Workers
from . import irradiance, layout, timing
from .records import HOUR, SOME_BEAM, Place, Records, Stamps, metres_between
from .timing import MINUTE, Course

FAR = 50_000.0


class Preparation:
    """What the first records settle of units, beam and clock holds for any that follow, as the nodes of a grid do."""

    def __init__(self, shift_minutes: float) -> None:
        self._shift = shift_minutes * MINUTE
        self._first: Records | None = None
        self._units = irradiance.Units({}, {}, 0.0)
        self._beam, self._late, self._left = "", 0.0, 0.0

    def of_station(self, records: Records, here: Place, workers: Workers) -> Weather:
        """`here` is where the weather will be used, and stands in for a station that the file does not place."""
        place = station_of(records, here, workers)
        return self.weather(layout.without_idle_ends(records, workers), place, workers)

    def weather(self, records: Records, place: Place, workers: Workers) -> Weather:
        workers.check()
        name, shift, first = records.name, self._shift, self._first
        course = Course.at(records.times + shift, place)
        if not first:
            workers.info(
                f"Read {name} as {records.kind}: {len(records.times):,} rows, {records.step / 60:g} minutes apart."
            )
            if shift:
                workers.info(f"WEATHER_SHIFT adds {shift / MINUTE:g} minutes to the times of {name}.")
            self._units = irradiance.find_units(records, course, workers)
        irradiance.convert(records, self._units)
        course = self._to_middles(records, course)
        irradiance.check_magnitude(records, SOLAR_CONSTANT * float((course.level + course.swing).max()), workers)
        irradiance.drop_markers(records, workers)
        irradiance.drop_dead(records, course, workers)
        if SOME_BEAM in records.columns:
            self._beam = self._beam or layout.kind_of_beam(records, course, workers)
            records.columns[self._beam] = records.columns.pop(SOME_BEAM)
        if first:
            records.zone, records.clock_offset = first.zone, first.clock_offset
        else:
            self._first = records
            self._late, self._left = timing.settle(records, course, shift, place[0], workers)
            records.told = records.told and records.told + self._findings(records)
        course, records.times = course.moved(self._late), records.times + self._late
        if records.step > HOUR:
            records = layout.by_the_hour(records, place, shift, workers)
            course = Course.at(records.times + shift, place)
        irradiance.check_sums(records, course.moved(self._left), workers)
        values = layout.complete(records, course, workers)
        del course
        records.columns.clear()
        if np.isnan(values).any(axis=0).all():
            raise InputError(
                f"{name} has no row with the global irradiance, or with both beam and diffuse. Give another."
            )
        return layout.lay_out(records, values, shift, place)

    def _findings(self, records: Records) -> str:
        """For metadata."""
        found = {
            "running sums": self._units.running,
            f"each of {self._units.interval / MINUTE:g} minutes": self._units.interval < records.step,
            f"moved by {self._late / MINUTE:+.0f} minutes to fit the sun": self._late,
            f"shifted by {self._shift / MINUTE:+g} minutes": self._shift,
        }
        return "".join(f"; {text}" for text, holds in found.items() if holds)

    def _to_middles(self, records: Records, course: Course) -> Course:
        """Move times that are known to end their intervals."""
        interval = self._units.interval
        is_sample = interval < records.step and not records.interval
        if not (records.stamps == Stamps.END or is_sample):
            return course
        records.times, records.stamps = records.times - interval / 2, Stamps.INSTANT if is_sample else Stamps.EXACT
        return course.moved(-interval / 2)


def station_of(records: Records, here: Place, workers: Workers) -> Place:
    if records.place is None:
        return here
    if (distance := float(metres_between(records.place, here))) > FAR:
        workers.warn(
            f"The station of {records.name} (latitude {records.place[1]:g}, longitude {records.place[0]:g}) is "
            f"{distance_text(distance)} away, so its weather may not be that of this place. Take a nearer file."
        )
    return records.place
