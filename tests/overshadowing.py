"""The sun on level ground beside a block, by plane geometry and pvlib's sun."""

import numpy as np
import pyproj

from ridgeline.tests.oracles import direction, spa

NORTH = 5_760_000  # in the tests' local CRS, which is about 52° N
LON, LAT = 9.0, pyproj.Proj("+proj=tmerc +lon_0=9 +k=1 +ellps=WGS84")(0, NORTH, inverse=True)[1]


def places_in(left, bottom, right, top, count=24):
    shares = (np.arange(count) + 0.5) / count
    return np.reshape(np.meshgrid(left + shares * (right - left), bottom + shares * (top - bottom)), (2, -1, 1))


def is_lit(places, times, block=None, height=0.0, turn=0.0):
    """As (places, times). The block is turned anticlockwise round the origin, in degrees."""
    azimuths, elevations, _ = spa(np.asarray(times, float), LON, LAT)
    rays, lit = direction(azimuths + turn, elevations), np.ones(places.shape[1:], bool) & (elevations > 0)
    if block is None:
        return lit
    turned = (places[0] + 1j * places[1]) * np.exp(-1j * np.radians(turn))
    sides = np.sort(
        [(np.reshape(block, (2, 2, 1, 1))[n] - [turned.real, turned.imag]) / rays[:2, None] for n in (0, 1)], 0
    )
    enters, leaves = sides[0].max(axis=0), sides[1].min(axis=0)
    return lit & ~((enters < leaves) & (leaves > 0) & (enters * rays[2] < height))


def hours_of_sun(places, day, *block, first=0, last=24):
    """Between two hours of UTC."""
    times = np.datetime64(day, "s").astype(float) + np.arange(3600 * first + 30, 3600 * last, 60)
    return is_lit(places, times, *block).sum(axis=1) / 60
