"""Zones, meshes and WRF's grid, through the algorithm."""

import os

import numpy as np
import pytest
from helpers import UTM, open_netcdf
from in_qgis import TEMPORARY, Run, to_load, vector
from qgis.core import QgsRasterLayer

netCDF4 = pytest.importorskip("netCDF4")
SQUARE = "POLYGON ((499500 4999700, 500100 4999700, 500100 5000300, 499500 5000300, 499500 4999700))"
BEYOND = "POLYGON ((500450 4999700, 501050 4999700, 501050 5000300, 500450 5000300, 500450 4999700))"


@pytest.fixture
def zones():
    fields = "field=name:string&field=basin:long&field=Slope:double&field=fid:integer"
    return vector(f"Polygon?crs={UTM}&{fields}", (SQUARE, "Flüela", 7120034520, 3.5, 1), (BEYOND, None, 2, None, 1))


@pytest.mark.parametrize("table", ["zones.gpkg", "zones.csv", TEMPORARY])
def test_the_table_keeps_the_zones_fields(dem, zones, table):
    table = table if table == TEMPORARY else os.path.abspath(table)
    run = Run("subgridskyview", INPUT=dem, ZONES=zones, TABLE=table, BEAM_TABLE=os.path.abspath("beam.nc"), SECTORS=8)
    first, second = run.layer("TABLE").getFeatures()
    assert (first["name"], int(first["basin"]), float(first["Slope_zone"])) == ("Flüela", 7120034520, 3.5)
    assert [float(row["covered"]) for row in (first, second)] == [1, 0.5] and "2 (50%)" in run.log
    grid = Run("subgridskyview", INPUT=dem, CELL_SIZE=600, EXTENT="499490,500090,4999700,5000300", SECTORS=8)
    assert float(first["svf"]) == pytest.approx(grid["SVF"].item(), rel=0.01)
    with open_netcdf(run.results["BEAM_TABLE"]) as beam:
        assert beam.beam_factor.shape == (8, 91, 2)


def test_zones_get_their_table_where_the_dialog_has_only_the_raster_ticked(dem, zones):
    run = Run("subgridskyview", INPUT=dem, ZONES=zones, SVF=to_load(), SECTORS=8)
    assert list(run.results) == ["TABLE"] and "no rasters" not in run.log
    assert run.styled("TABLE").classAttribute() == "svf"
    assert "HORIZON: zones get no" in Run("subgridskyview", INPUT=dem, ZONES=zones, HORIZON=TEMPORARY, SECTORS=8).log
    assert "TABLE is not made" in Run("subgridskyview", INPUT=dem, SVF=TEMPORARY, TABLE=TEMPORARY, SECTORS=8).log


def test_models_own_files_are_taken_as_they_are(dem):
    with netCDF4.Dataset("icon.nc", "w") as file:
        file.createDimension("cell", 2), file.createDimension("nv", 3)
        for name, degrees in (("clon", [8.995, 9.005, 9]), ("clat", [45.15, 45.15, 45.156])):
            file.createVariable(f"{name}_vertices", "f8", ("cell", "nv"))[:] = np.radians([np.add(degrees, 1), degrees])
    run = Run("subgridskyview", INPUT=dem, ZONES=os.path.abspath("icon.nc"), SECTORS=8)
    (row,) = run.layer("TABLE").getFeatures()
    assert (row["cell"], row["covered"]) == (1, 1) and row.geometry().boundingBox().xMinimum() == pytest.approx(8.995)
    with netCDF4.Dataset("geo_em.d01.nc", "w") as file:
        file.createDimension("south_north", 3), file.createDimension("west_east", 4)
        north, east = np.indices((3, 4)) * np.degrees(1000 / 6.37e6)
        for name, values in {"XLAT_M": 45.145 + north, "XLONG_M": 8.98 + east / np.cos(np.radians(45.154))}.items():
            file.createVariable(name, "f4", tuple(file.dimensions))[:] = values
        file.setncatts({"MAP_PROJ": 3, "DX": 1000.0, "DY": 1000.0, "TRUELAT1": 45.154, "CEN_LON": 9.0})
    path = os.path.abspath("geo_em.d01.nc")
    for template in (path, QgsRasterLayer(f'NETCDF:"{path}":XLAT_M')):
        run = Run("subgridskyview", INPUT=dem, TEMPLATE=template, HORIZON=TEMPORARY, SECTORS=8)
        assert run["HORIZON"].shape == (8, 3, 4) and np.isfinite(run["HORIZON"][:, 1, 1:3]).all()
