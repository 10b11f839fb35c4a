#!/bin/sh
# Build an environment without QGIS in the folder $1, with the newest NumPy, Numba and pyproj.
set -eu
newest=$1

! cmp -s "$0" "$newest/complete" || exit 0
echo "Installing the newest NumPy and pyproj, for core's tests"
"$PYTHON" -m venv --clear "$newest"
"$newest/bin/pip" install --quiet "numpy>=2" pyproj scipy numba embreex dask laspy lazrs tzfpy pyradiance pytest wheel "setuptools>=77" \
    geographiclib netCDF4 pvlib tqdm xarray
# The system's bindings may have been built for NumPy 1.
CXXFLAGS=-O0 CFLAGS=-O0 "$newest/bin/pip" install --quiet --no-build-isolation --no-cache-dir "gdal==$(gdal-config --version)"
cp "$0" "$newest/complete"
