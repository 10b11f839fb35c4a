#!/bin/sh
# Install the test tools under the folder $1, and an environment without QGIS that has the newest NumPy and pyproj.
set -eu
deps=$1

if ! cmp -s tools/requirements.txt "$deps/dev/requirements.txt"; then
    rm -rf "$deps/dev"
    # shellcheck disable=SC2046
    PYTHONPATH="$deps/run" "$PYTHON" dependencies/install.py "$deps/dev" $(cat tools/requirements.txt)
    cp tools/requirements.txt "$deps/dev/"
fi

if [ ! -e "$deps/newest/complete" ]; then
    echo "Installing the newest NumPy and pyproj, for core's tests"
    "$PYTHON" -m venv --clear "$deps/newest"
    "$deps/newest/bin/pip" install --quiet "numpy>=2" pyproj scipy numba embreex pytest wheel "setuptools>=77"
    CXXFLAGS=-O0 CFLAGS=-O0 "$deps/newest/bin/pip" install --quiet --no-build-isolation --no-cache-dir "gdal==$(gdal-config --version)"
    touch "$deps/newest/complete"
fi
