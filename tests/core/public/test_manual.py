"""The Python of the manual, and the examples of `arrays`, run as they are written and warn of nothing."""

import doctest
import logging
import re
import warnings

import pytest
from examples import PAGE, write_inputs

from ridgeline import arrays


def ridgelines_warnings(caplog):
    told = [record.getMessage() for record in caplog.records if record.levelno >= logging.WARNING]
    return [message for message in told if not message.startswith("Numba is switched off")]


@pytest.mark.own_process("geopandas")
def test_the_manuals_examples_give_no_warning(caplog):
    for package in ("geopandas", "xarray", "dask.array", "pvlib"):  # what they say as they load is their own
        pytest.importorskip(package)
    write_inputs(cell=500)  # wide enough that nothing past its edge would matter
    examples, names = re.findall(r"```python\n(.*?)```", PAGE.read_text("utf-8"), re.S), {}
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.filterwarnings("ignore", category=DeprecationWarning, module="pvlib")  # of its own use of pandas
        for example in examples:
            exec(example, names)
    assert len(examples) >= 7 and ridgelines_warnings(caplog) == []


@pytest.mark.parametrize("name", [name for name in dir(arrays) if name.islower()])
def test_the_examples_of_arrays_hold_and_give_no_warning(name, caplog):
    example = doctest.DocTestParser().get_doctest(getattr(arrays, name).__doc__, {}, name, None, 0)
    assert example.examples and not doctest.DocTestRunner().run(example).failed
    assert ridgelines_warnings(caplog) == []
