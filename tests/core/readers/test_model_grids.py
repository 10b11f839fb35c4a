"""WRF's grids and ICON's meshes, in files that are built from the formulas of their projections."""

import numpy as np
import pytest
from helpers import Log, hills, open_netcdf, read, sky, wkt, write_dem

from ridgeline import core
from ridgeline.core import InputError
from ridgeline.core.raster.crs import Reprojection
from ridgeline.core.raster.mask import polygon_of
from ridgeline.core.readers.model_grids import wrf_grid

netCDF4 = pytest.importorskip("netCDF4")
RADIUS, STEP, SHAPE = 6_370_000, 900.0, (5, 7)


def offsets(x, y, step=STEP):
    rows, cols = np.indices(SHAPE)
    return x + cols * step, y + rows * step


def lambert(first, second, stand, lat):
    a, b, start = np.radians([first, second, lat])
    colatitude = np.tan(np.pi / 4 - np.abs([a, b, start]) / 2)
    cone = np.log(np.cos(a) / np.cos(b)) / np.log(colatitude[0] / colatitude[1]) if a != b else abs(np.sin(a))
    scale, side = RADIUS * np.cos(a) / cone / colatitude[0] ** cone, np.sign(a)
    x, y = offsets(-200_000, -side * scale * colatitude[2] ** cone)
    lon = stand + np.degrees(np.arctan2(x, -side * y)) / cone
    lat = side * (90 - 2 * np.degrees(np.arctan((np.hypot(x, y) / scale) ** (1 / cone))))
    return {"MAP_PROJ": 1, "TRUELAT1": first, "TRUELAT2": second, "STAND_LON": stand, "MOAD_CEN_LAT": first}, lon, lat


def polar(true):
    x, y = offsets(700_000, -900_000)
    side, scale = np.sign(true), RADIUS * (1 + np.sin(np.radians(abs(true))))
    lat = side * (90 - 2 * np.degrees(np.arctan(np.hypot(x, y) / scale)))
    return {"MAP_PROJ": 2, "TRUELAT1": true, "STAND_LON": -68}, np.degrees(np.arctan2(x, -side * y)) - 68, lat


def mercator():
    x, y = np.array(offsets(-2000, -1e6)) / (RADIUS * np.cos(np.radians(8)))
    about = {"MAP_PROJ": 3, "TRUELAT1": -8, "TRUELAT2": 1e20, "STAND_LON": 1e20, "CEN_LON": 180}
    return about, 180 + np.degrees(x), np.degrees(np.arctan(np.sinh(y)))


def lat_lon():
    return {"MAP_PROJ": 6, "POLE_LAT": 90, "POLE_LON": 0}, *offsets(179.98, 46, 0.01)


def rotated(lon, lat):
    """The attributes are those that WPS's guide prescribes for a domain round this place."""
    east, north = np.radians(offsets(1, 2, 0.01))
    x, y, z, tilt = np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north), np.radians(lat)
    x, z = x * np.cos(tilt) - z * np.sin(tilt), x * np.sin(tilt) + z * np.cos(tilt)
    about = {"MAP_PROJ": 6, "POLE_LAT": 90 - abs(lat), "POLE_LON": 180 * (lat > 0), "STAND_LON": 180 * (lat < 0) - lon}
    return about, lon + np.degrees(np.arctan2(y, x)), np.degrees(np.arcsin(z))


def write_geo_em(about, lon, lat):
    with netCDF4.Dataset("geo_em.d02.nc", "w", format="NETCDF3_64BIT_OFFSET") as file:
        for name, size in zip(("Time", "south_north", "west_east"), (None, *SHAPE)):
            file.createDimension(name, size)
        for name, values in {"XLAT_M": lat, "XLONG_M": (lon + 180) % 360 - 180, "HGT_M": 0, "LU_INDEX": 1}.items():
            file.createVariable(name, "f4", tuple(file.dimensions))[0] = values
        numbers = {"DX": STEP, "DY": STEP, **about}
        file.setncatts({key: (np.int32 if key == "MAP_PROJ" else np.float32)(value) for key, value in numbers.items()})
    return "geo_em.d02.nc"


GRIDS = {
    "lambert": lambert(30, 60, 12, 46.7),
    "tangent in the south": lambert(-40, -40, 172, -43),
    "north pole": polar(76),
    "south pole": polar(-71),
    "mercator over 180°": mercator(),
    "lat-lon over 180°": lat_lon(),
    "rotated": rotated(10, 47),
    "rotated in the south": rotated(-70, -33),
}


@pytest.mark.parametrize("kind", GRIDS)
def test_wrfs_cells_lie_at_its_own_coordinates(kind):
    _, lon, lat = GRIDS[kind]
    grid = wrf_grid(path := write_geo_em(*GRIDS[kind]))
    x, y = Reprojection(grid.crs, wkt("EPSG:4326"))(*grid.coordinates(*grid.window.axes()))
    assert np.abs((x[::-1] - lon + 180) % 360 - 180).max() < 5e-5 and np.abs(y[::-1] - lat).max() < 5e-5
    dem = write_dem(hills((4, 4)), 5e-4, "EPSG:4326", (lon[1, 4], lat[1, 4]))
    for template in (path, f'NETCDF:"{path}":HGT_M'):
        core.subgrid_sky_view(dem, template=template, svf="svf.tif", terms="terms.nc", sectors=8, distance=100)
        with open_netcdf("terms.nc") as terms:
            assert np.argwhere(terms.svf.notnull().values).tolist() == [[1, 4]]  # in the model's own order
        assert np.argwhere(np.isfinite(read("svf.tif"))).tolist() == [[3, 4]]


def test_a_dems_own_datum_is_shifted_on_the_way_to_wrfs_sphere():
    _, lon, lat = GRIDS["lambert"]
    grid, swiss = wrf_grid(write_geo_em(*GRIDS["lambert"])), wkt("EPSG:2056")
    rows, cols = grid.cells(*Reprojection(swiss, grid.crs)(*Reprojection(wkt("EPSG:4326"), swiss)(lon, lat)))
    assert np.abs(np.array([rows[::-1], cols[::-1]]) - np.indices(SHAPE)).max() * STEP < 3


def test_a_wrf_file_that_contradicts_itself_or_misses_the_dem_is_refused():
    about, lon, lat = GRIDS["lambert"]
    dem = write_dem(hills((4, 4)), 5e-4, "EPSG:4326", (lon[1, 4], lat[1, 4]))
    for change, message in (({"DX": 1000}, "do not lie on"), ({"STAND_LON": 20}, "do not lie"), ({"MAP_PROJ": 0}, "0")):
        with pytest.raises(InputError, match=message):
            core.subgrid_sky_view(dem, template=write_geo_em(about | change, lon, lat), svf="svf.tif")
    with pytest.raises(InputError, match="TEMPLATE does not reach"):
        core.subgrid_sky_view(dem, template=write_geo_em(*rotated(20, 47)), svf="svf.tif")
    with pytest.raises(InputError, match="give it as TEMPLATE"):
        core.subgrid_sky_view(dem, zones="geo_em.d02.nc")


def write_mesh(corners, unit="radian", names=("clon_vertices", "clat_vertices")):
    with netCDF4.Dataset("grid.nc", "w") as file:
        for name, size in zip(("cell", "nv"), np.shape(corners)):
            file.createDimension(name, size)
        for name, values in zip(names, np.moveaxis(corners, -1, 0)):
            variable = file.createVariable(name, "f8", ("cell", "nv"))
            variable[:], variable.units = values, unit
    return "grid.nc"


@pytest.mark.parametrize("middle", [9.0, 180.0])
def test_icons_triangles_keep_their_numbers(middle):
    dem, log = write_dem(hills((40, 40), 600), 0.001, "EPSG:4326", (middle, 0)), Log()
    square = np.array([(-0.02, -0.02), (0.02, -0.02), (0.02, 0.02), (-0.02, 0.02)]) + (middle, 0)
    corners = np.array([square[:3] - (90, 0), square[:3], square[:3] + (0, 5), square[[0, 2, 3]]])
    corners[..., 0] = (corners[..., 0] + 180) % 360 - 180
    table = core.subgrid_sky_view(dem, zones=write_mesh(np.radians(corners)), terms="t.nc", sectors=8, feedback=log)
    below = np.sign(np.add(*np.indices((40, 40))) - 39) / 2 + 0.5  # the diagonal halves its cells
    slopes = sky(dem, "slope")
    assert table["slope"] == pytest.approx([np.average(slopes, weights=w) for w in (below, 1 - below)], rel=1e-4)
    assert table["cell"].tolist() == [1, 3] and log.said("2 of the 4 cells") and not log.warned("ZONES")
    with open_netcdf("t.nc") as terms:
        assert terms.zone.values.tolist() == [1, 3]
    in_degrees = write_mesh(corners, "degrees", ("grid_corner_lon", "grid_corner_lat"))
    assert core.subgrid_sky_view(dem, zones=in_degrees, sectors=8)["slope"] == pytest.approx(table["slope"])
    with pytest.raises(InputError, match="no angles in “radian”"):
        core.subgrid_sky_view(dem, zones=write_mesh(corners))


@pytest.mark.parametrize(
    "corners", [[(0, -90), (100, -89.99), (172, -89.99)], [(0, -89.99), (120, -89.99), (-120, -89.99)]]
)
def test_a_triangle_at_a_pole_is_whole(corners):
    dem = write_dem(hills((60, 60), 600), 50, "EPSG:3031")
    table = core.subgrid_sky_view(dem, zones=write_mesh(np.radians([corners])), sectors=8, distance=200)
    x, y = Reprojection(wkt("EPSG:4326"), wkt("EPSG:3031"))(*np.array(corners, float).T)
    straight = core.Polygons((bytes(polygon_of([np.stack([x, y], axis=1)[[0, 1, 2, 0]]]).ExportToWkb()),))
    expected = core.subgrid_sky_view(dem, zones=straight, sectors=8, distance=200)
    assert table["slope"] == pytest.approx(expected["slope"], rel=0.002) and table["covered"] == pytest.approx(1)
