"""What `arrays` advises can be followed with its own arguments."""

import numpy as np
import pytest
from helpers import Log, centred, hills

from ridgeline import arrays, core

xarray = pytest.importorskip("xarray")
GROUND, TREES = hills((20, 20), 30), np.pad(np.full((4, 4), 50.0), 8)
IN_FEET = {"transform": centred((20, 20), 10, 990_000, 200_000), "crs": 2263, "z_unit": "foot", "sectors": 8}


def labelled(values, cell=10.0, centre=(0, 0), **attrs):
    x, y = (middle + (np.arange(n) - (n - 1) / 2) * cell for middle, n in zip(centre, values.shape[::-1]))
    return xarray.DataArray(values, {"y": y, "x": x}, attrs=attrs)


@pytest.mark.parametrize("name", ["canopy", "surroundings"])
def test_a_second_array_in_a_crs_in_feet_takes_its_unit(name):
    def svf(scale, **unit):
        given = TREES * scale if name == "canopy" else labelled(hills((20, 20), 30) * scale, 40, (990_000, 200_000))
        return arrays.sky_view(GROUND, outputs="svf", **IN_FEET, **{name: given}, **unit)

    with pytest.raises(core.InputError, match=f"Set {name.upper()}_Z_UNIT"):
        svf(1)
    assert np.allclose(svf(1, **{f"{name}_z_unit": "foot"}), svf(0.3048, **{f"{name}_z_unit": "metre"}), atol=1e-4)
    with pytest.raises(core.InputError, match=f"as {name}"):
        arrays.sky_view(GROUND, **IN_FEET, **{f"{name}_z_unit": "foot"})


def test_the_sea_and_the_lowest_tree():
    options = {"cell_size": 10, "sectors": 8, "outputs": "svf"}
    found = arrays.sky_view(GROUND, sea_level=12, canopy=TREES + 2, lowest_tree=3, **options)
    assert (found == arrays.sky_view(np.maximum(GROUND, 12), canopy=TREES + 2 * (TREES > 0), **options)).all()


def test_messages_name_what_arrays_has():
    place = {"cell_size": 10, "centre": (9, 47), "feedback": (log := Log())}
    arrays.shadow(GROUND, "2025-06-21 00:00 UTC", canopy=np.where(TREES, 999, 0), **place)
    arrays.sky_view(GROUND, sectors=4, **place)
    assert log.warned("check TIME_ZONE") and log.warned("to NaN") and log.said("core.download_terrain")
    with pytest.raises(core.InputError, match="Give either time") as error:
        arrays.shadow(GROUND, **place)
    assert "DATETIME" not in str(error.value)


def test_numbers_that_may_be_unpacked_already_are_doubted():
    packed = labelled(np.tile(np.arange(9, dtype="int16") * 50, (9, 1)), scale_factor=0.1, crs=32632)
    read = packed.astype("float32")
    read.encoding = {"dtype": "int16"}
    with xarray.set_options(keep_attrs=True):
        unpacked = read * 0.1
    in_place = read.copy(data=read.values * 0.11)
    for given, is_doubted in ((packed, False), (read, False), (unpacked, True), (in_place, True)):
        slope = arrays.slope(given, feedback=(log := Log()))
        assert log.warned("scale_factor=0.1") == is_doubted
        assert is_doubted or float(slope[4, 4]) == pytest.approx(26.6, abs=0.2)
    del unpacked.attrs["scale_factor"]
    assert float(arrays.slope(unpacked)[4, 4]) == pytest.approx(26.6, abs=0.2)
