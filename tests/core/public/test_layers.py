"""Frames and vector files as points, masks and buildings, and the tables that come back."""

import json
import pickle
import struct
import zipfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import UTM, Log, read, wkt, write_dem
from osgeo import gdal, ogr, osr

from ridgeline import core
from ridgeline.core.public.layers import LayerTaker
from ridgeline.core.raster.crs import Reprojection
from ridgeline.core.tables.feature_table import FeatureTable, points_in
from ridgeline.core.tables.results import result_table

X, Y = 500_000, 5e6
QUICK = {"sectors": 8, "distance": 150}
FORMATS = {"gpkg": "GPKG", "shp": "ESRI Shapefile", "geojson": "GeoJSON", "fgb": "FlatGeobuf"}


@pytest.fixture
def dem():
    """It rises to the east by 1 in 10."""
    return write_dem(np.tile(np.arange(41.0), (41, 1)), 10, UTM, (X, Y))


def point(east, north=0):
    return f"POINT ({X + east} {Y + north})"


def box(west, east, south=-20, north=20):
    corners = [(west, south), (east, south), (east, north), (west, north), (west, south)]
    return f"POLYGON (({', '.join(f'{X + x} {Y + y}' for x, y in corners)}))"


def write_layer(path, shapes, crs=UTM, layer="places", **columns):
    """`shapes` are WKT in UTM, and are stored in `crs`."""
    driver = ogr.GetDriverByName(FORMATS[path.rpartition(".")[2]])
    file = ogr.Open(path, 1) if Path(path).exists() else driver.CreateDataSource(path)
    systems = [osr.SpatialReference(wkt(one)) for one in (UTM, crs or UTM)]
    for system in systems:
        system.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    shapes = [shape and ogr.CreateGeometryFromWkt(shape) for shape in shapes]
    options = ["SPATIAL_INDEX=NO"] * path.endswith("fgb")
    made = file.CreateLayer(layer, crs and systems[1], shapes[0].GetGeometryType(), options)
    for name, cells in columns.items():
        made.CreateField(ogr.FieldDefn(name, ogr.OFTString if isinstance(cells[0], str) else ogr.OFTReal))
    for row, shape in enumerate(shapes):
        feature = ogr.Feature(made.GetLayerDefn())
        if shape:
            shape.Transform(osr.CoordinateTransformation(*systems))
            feature.SetGeometry(shape)
        for number, cells in enumerate(columns.values()):
            feature.SetField(number, cells[row])
        made.CreateFeature(feature)
    return path


def table_of(shapes, **columns):
    return FeatureTable([ogr.CreateGeometryFromWkt(shape).ExportToIsoWkb() for shape in shapes], UTM, columns)


def taken(annotation, given, **keywords):
    arguments = {"points": given}
    LayerTaker({"points": annotation, "crs": str}, arguments, keywords, Log()).take({})
    return arguments["points"]


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:23032", None])
@pytest.mark.parametrize("ending", ["gpkg", "shp", "geojson"])
def test_a_vector_file_gives_its_points_their_crs_names_and_heights(dem, ending, crs):
    shapes = [point(-50), None, point(9000), point(30)]
    path = write_layer(f"a.{ending}", shapes, crs, Name=["Flüela", "b", "c", "d"], height_ft=[100, 1, 1, None])
    table = core.horizon_profiles(dem, Path(path), feedback=(log := Log()), **QUICK).table()
    assert table.name.tolist() == ["Flüela", "b", "c", "d"] and table.index.tolist() == [0, 1, 2, 3]
    assert table.problem.tolist() == ["", "has no coordinates", "lies off dem.tif", ""]
    np.testing.assert_allclose(table.x - X, [-50, np.nan, np.nan, 30], atol=0.02)
    np.testing.assert_allclose(table.eye_height, [30.48, np.nan, np.nan, 1.7])
    assert table.slope[0] == pytest.approx(np.degrees(np.arctan(0.1)), abs=0.01)
    assert table.aspect[0] == pytest.approx(270, abs=0.01) and log.warned("“height_ft” is empty for 1 of 4")


def test_text_tables_and_archives_serve_as_points(dem):
    (lon,), (lat,) = Reprojection(UTM, "EPSG:4326")(np.array([X + 30.0]), np.array([Y]))
    Path("lonlat.csv").write_text(f"Stations\nname;Latitude;Longitude\nA;{lat};{lon}\n".replace(".", ","))
    Path("wkt.csv").write_text(f"name,geometry\nA,{point(30)}\n")
    write_layer("a.shp", [point(30)], "EPSG:4326", name=["A"])
    with zipfile.ZipFile("a.zip", "w") as archive:
        for part in Path().glob("a.[spd]*"):
            archive.write(part)
    for given in ("lonlat.csv", "wkt.csv", "a.zip", pd.DataFrame({"lon": [lon], "lat": [lat]}, ["A"])):
        (found,) = core.horizon_profiles(dem, given, **QUICK)
        assert (found.name, found.x) == ("A", pytest.approx(X + 30, abs=0.01))
    with pytest.raises(core.InputError, match="would replace the input"):
        core.site_irradiance(dem, "wkt.csv", series="wkt.csv")


def test_of_several_layers_the_one_that_fits_is_taken_or_else_named(dem):
    write_layer("a.gpkg", [box(0, 20)], layer="plots")
    write_layer("a.gpkg", [point(10)], layer="masts")
    assert core.horizon_profiles(dem, "a.gpkg", **QUICK)[0].x == X + 10
    write_layer("a.gpkg", [point(20)], layer="huts")
    with pytest.raises(core.InputError, match=r"plots, masts, huts.*a\.gpkg\|layername=masts"):
        core.horizon_profiles(dem, "a.gpkg")
    assert core.horizon_profiles(dem, "a.gpkg|layername=huts", **QUICK)[0].x == X + 20
    with pytest.raises(core.InputError, match="holds lines or polygons"):
        core.horizon_profiles(dem, "a.gpkg|layername=plots")
    with pytest.raises(core.InputError, match="holds no polygons"):
        core.sky_view(dem, slope="slope.tif", mask="a.gpkg|layername=huts")
    with pytest.raises(core.InputError, match="holds no polygons"):
        core.sky_view(dem, slope="slope.tif", mask=write_layer("roads.shp", [f"LINESTRING ({X} {Y}, {X + 50} {Y})"]))
    with pytest.raises(core.InputError, match=r"SITES \(absent.gpkg\) cannot be read"):
        core.horizon_profiles(dem, "absent.gpkg")


@pytest.mark.parametrize(
    "index",
    [
        pd.Index([7, 7, 3]),
        pd.Index(["a", "b", "c"], name="code"),
        pd.MultiIndex.from_tuples([("a", 1), ("a", 2), ("b", 1)], names=["farm", "mast"]),
        pd.date_range("2025-01-01", periods=3),
    ],
)
def test_tables_keep_any_index_and_the_rows_of_unusable_points(dem, index):
    frame = pd.DataFrame({"x": [X, X + 9000, X + 50], "y": Y, "height": pd.array([2, 5, None], "Int64")}, index)
    profiles = core.horizon_profiles(dem, frame, **QUICK)
    table = pickle.loads(pickle.dumps(profiles)).table()
    assert isinstance(profiles, list) and len(profiles) == 2 and table.index.equals(index)
    np.testing.assert_allclose(table.ground_height, [20, np.nan, 25])
    seen = core.viewshed(dem, frame, output="seen.tif", distance=100)
    assert seen == {"output": "seen.tif"} and seen.table().index.equals(index)
    np.testing.assert_allclose(seen.table().eye_height, [2, np.nan, 1.7])
    links = core.intervisibility(dem, frame).table()
    assert links.index[0] == (index[0], index[2]) and links.index[1][0] == index[1]
    assert links.problem.tolist() == ["", "lies off dem.tif"] and links.distance.iloc[0] == pytest.approx(50, abs=0.1)


def test_a_national_register_does_not_flood_the_log(dem):
    frame = pd.DataFrame({"x": X + 1000 * np.arange(500), "y": Y})
    table = core.horizon_profiles(dem, frame, feedback=(log := Log()), **QUICK).table()
    assert (table.problem == "lies off dem.tif").sum() == 499
    assert len(log.warnings) == 21 and log.warned("479 more points are left out, as each lies off dem.tif: “22”")


def test_columns_are_chosen_by_keywords(dem):
    frame = pd.DataFrame({"x": [X], "y": Y, "height": 9, "Alt": 100, "ID": 12.0})

    def eye(**options):
        return core.horizon_profiles(dem, frame, **QUICK, **options)[0].eye_height

    assert eye() == 9 and eye(height_field="") == 1.7 and eye(height_field="alt", height_unit="ft") == 30.48
    assert eye(height_field="Alt", height_mode="absolute") == eye(height_field="Alt", height_mode=1) == 80
    log = Log()
    assert eye(observer_height=3, feedback=log) == 9 and log.warned("OBSERVER_HEIGHT is not used")
    links = core.intervisibility(dem, (X + 50, Y), frame, target_name_field="ID")
    assert links.target.tolist() == ["12"]
    with pytest.raises(core.InputError, match=r"HEIGHT_FIELD is 'tip', which SITES lacks. Choose from: x, y, height"):
        eye(height_field="tip")
    core.horizon_profiles(dem, (X, Y), height_field="tip", feedback=log, **QUICK)
    assert log.warned("HEIGHT_FIELD is not used")


def test_z_is_the_eye_only_if_asked(dem):
    path = write_layer("a.gpkg", [f"POINT Z ({X} {Y} 50)"])
    assert core.horizon_profiles(dem, path, feedback=(log := Log()), **QUICK)[0].eye_height == 1.7
    assert (
        log.said("HEIGHT_FIELD to 'Z'")
        and core.horizon_profiles(dem, path, height_field="Z", **QUICK)[0].eye_height == 30
    )


def test_each_part_of_a_multipoint_is_a_site(dem):
    shapes = [f"MULTIPOINT (({X} {Y}), ({X + 10} {Y}))", "POINT EMPTY", box(0, 9), f"MULTIPOINT (({X + 20} {Y}))"]
    table = core.horizon_profiles(dem, table_of(shapes), **QUICK).table()
    assert table.index.tolist() == [0, 0, 1, 2, 3] and table.name.tolist() == ["1.1", "1.2", "2", "3", "4"]
    assert table.problem.tolist() == ["", "", "has no coordinates", "is a line or a polygon", ""]


@pytest.mark.parametrize("order", [ogr.wkbXDR, ogr.wkbNDR])
def test_points_are_read_from_every_kind_of_wkb(order):
    nested = "GEOMETRYCOLLECTION Z (MULTIPOINT Z ((1 2 3)), POLYGON Z EMPTY, POINT Z (4 5 6))"
    shape = ogr.CreateGeometryFromWkt(nested)
    assert points_in(shape.ExportToIsoWkb(order)) == points_in(shape.ExportToWkb(order)) == [(1, 2, 3), (4, 5, 6)]
    measured = ogr.CreateGeometryFromWkt("MULTIPOINT M ((1 2 3), (4 5 6))").ExportToIsoWkb(order)
    np.testing.assert_array_equal(points_in(measured), [(1, 2, np.nan), (4, 5, np.nan)])
    assert points_in(struct.pack("<BIIddd", 1, 0xA0000001, 4326, 1, 2, 3)) == [(1, 2, 3)]


def test_structures_take_the_columns_of_registers_and_keep_their_outlines():
    table = table_of([point(0), box(0, 20)], t_ttlh=[150, -9999], t_hh=[100, 80], Group=[1.0, None])
    turbine, tower = taken(Sequence[core.Structure], table)
    assert (turbine.height, turbine.hub_height, turbine.group, turbine.outline) == (150, 100, "1", ())
    assert (tower.height, tower.x, tower.y, len(tower.outline)) == (None, X + 10, Y, 5)


def test_zones_come_with_their_columns_and_results_with_their_rows():
    zones = taken(FeatureTable, write_layer("a.fgb", [box(0, 9), box(9, 19)], name=["a", "b"]))
    assert zones.names == ["a", "b"] and "UTM zone 32N" in zones.crs
    table = result_table(zones, [1], {"cells": [4], "horizon": [[1.0, 2.0]]}).table()
    assert table.problem.tolist() == ["has no result", ""] and table.horizon[1].tolist() == [1, 2]
    assert result_table(zones, [1, 1], {"day": [3, 4]}, complete=False).table().day.to_dict() == {1: 4}


@pytest.mark.parametrize("ending", ["gpkg", "shp", "geojson"])
def test_a_vector_file_serves_as_a_mask(dem, ending):
    path = write_layer(f"a.{ending}", [box(-15, 15, -25, 25), None], "EPSG:4326")
    core.sky_view(dem, slope="slope.tif", mask=path)
    chosen = np.isfinite(read("slope.tif"))
    assert chosen.sum() == 15 and chosen[18:23, 19:22].all()


def test_a_geopackage_that_holds_a_raster_stays_a_raster_mask(dem):
    gdal.Translate("mask.gpkg", dem)
    core.sky_view(dem, slope="slope.tif", mask="mask.gpkg")
    assert np.isfinite(read("slope.tif")).sum() == 41 * 40


def test_buildings_come_from_a_file_with_heights_or_floors():
    dem = write_dem(np.zeros((41, 41)), 10, UTM, (X, Y))
    path = write_layer(
        "a.gpkg", [box(30, 40), box(-40, -30)], "EPSG:4326", height=[30, None], levels=[2, 10], top=[15, 15]
    )

    def angles(buildings, **options):
        scene = core.Scene(dem, buildings=buildings)
        return core.horizon_profiles(scene, (X, Y), observer_height=0, **QUICK, **options)[0].horizon.elevations[[2, 6]]

    assert angles(path) == pytest.approx([45, 45], abs=0.05)
    assert angles(path, building_height_field="top") == pytest.approx([26.56, 26.56], abs=0.05)
    corners = [(X + x, Y + y, z) for z in (0, 30) for x, y in ((30, -20), (40, -20), (40, 20), (30, 20))]
    faces = [[[4, 5, 6, 7]], [[3, 2, 1, 0]], *([[at, (at + 1) % 4, 4 + (at + 1) % 4, 4 + at]] for at in range(4))]
    house = {"type": "Building", "geometry": [{"type": "MultiSurface", "lod": "1", "boundaries": faces}]}
    city = {"type": "CityJSON", "version": "1.0", "CityObjects": {"a": house}, "vertices": corners}
    Path("city.json").write_text(json.dumps(city))
    assert angles("city.json") == pytest.approx([45, 0], abs=0.05)


def test_windows_keep_their_rows(dem):
    scene = core.Scene(dem, buildings=table_of([box(30, 40)], height=[12]))
    windows = pd.DataFrame({"x": [X, X + 29.5, X + 9000], "y": Y, "sill": 4}, [5, 5, 2])
    found = core.building_sun(
        scene, windows=windows, window_height_field="sill", start="2025-06-21", spacing=10
    ).windows
    table = found.table()
    assert found["window"].tolist() == ["2"] and table.index.equals(windows.index)
    assert table.problem.tolist() == ["has no open wall near it", "", "lies off dem.tif"]
    assert table.z.iloc[1] == pytest.approx(22.95 + 4, abs=0.1)


def test_viewpoints_have_a_row_for_each_structure(dem):
    (lon,), (lat,) = Reprojection(UTM, "EPSG:4326")(np.array([X + 100.0]), np.array([Y]))
    register = pd.DataFrame({"xlong": lon, "ylat": [lat, lat + 0.0005], "t_ttlh": [150, 90]})
    places = pd.DataFrame({"x": [X + 9000, X], "y": Y}, ["far", "near"])
    table = core.visual_impact(dem, register, places).table()
    assert table.index.tolist() == ["far", "near", "near"] and table.problem.tolist() == ["lies off dem.tif", "", ""]
    assert table.tip_height.tolist()[1:] == [150, 90] and table.distance.iloc[1] == pytest.approx(100, abs=0.1)


@pytest.mark.own_process("geopandas")
def test_geodataframes_serve_everywhere(dem):
    import geopandas

    def frame(shapes, **columns):
        made = geopandas.GeoDataFrame(columns, geometry=geopandas.GeoSeries.from_wkt(shapes), crs=UTM)
        return made.to_crs(23032).rename_geometry("shape").set_axis(list("abc")[: len(shapes)])

    sites = frame([point(0), None, "POINT EMPTY"], height=[0, 1, 2], tilt=[60, 0, 0], azimuth=90)
    houses = frame([box(30, 40), "POLYGON EMPTY"], height=["30 m", "5 m"])
    table = core.horizon_profiles(core.Scene(dem, buildings=houses), sites, **QUICK).table()
    assert table.index.equals(sites.index) and table.problem.tolist() == ["", *["has no coordinates"] * 2]
    assert table.svf["a"] < core.horizon_profiles(dem, sites, **QUICK)[0].svf - 0.05
    for mask in (houses, houses.geometry, houses.to_crs(UTM).geometry.iloc[0]):
        core.sky_view(dem, slope="slope.tif", mask=mask.buffer(2, join_style=2) if mask is not houses else mask)
        assert mask is houses or np.isfinite(read("slope.tif")).sum() == 10
    core.build_surface(dem, buildings=houses, output="surface.tif")
    assert read("surface.tif").max() == pytest.approx(23.5 + 30, abs=0.6)
    with pytest.raises(core.InputError, match="no points"):
        core.horizon_profiles(dem, sites[:0])
