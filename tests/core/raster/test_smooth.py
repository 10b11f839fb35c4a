import numpy as np
import pytest

from ridgeline.core.raster.smooth import SmoothField
from ridgeline.core.raster.smooth_window import sample_window
from ridgeline.core.raster.window import Window


@pytest.mark.parametrize("dtype", [np.float32, float])
@pytest.mark.parametrize("waves", [1e-4, 0.1, 2, 50])
def test_a_window_gets_the_function_whatever_the_degree_and_the_cut(waves, dtype):
    def exact(rows, cols):
        return np.stack([np.sin(waves * (rows / 300 + cols / 700)), np.cos(waves * (rows - cols) / 900)])

    field, window = SmoothField(exact, Window(-20, 10, 300, 400), 1e-5), Window(3, 50, 37, 61)
    values, part = sample_window(field, window, dtype), Window(9, 77, 5, 3)
    assert values.dtype == dtype and (field.coefficients is None) == (waves == 50)
    np.testing.assert_allclose(values, exact(*window.axes()), atol=2e-5)
    np.testing.assert_array_equal(sample_window(field, part, dtype), values[(slice(None), *part.within(window))])
