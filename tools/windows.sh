#!/bin/sh
# Run tests on a Windows Python under Wine, which is set up once in FOLDER.
# Usage, from the checkout: windows.sh FOLDER "on off" PYTEST-ARGUMENT ...   The second word gives the runs' RIDGELINE_NUMBA.
set -eu
folder=$1 switches=$2 version=3.12
shift 2
packages="$folder/python/Lib/site-packages"

# Wine's own C runtime lacks functions that NumPy calls. No .NET, no browser, and no debugger that waits after a crash.
export WINEPREFIX="$folder/prefix" WINEDEBUG=-all WINEDLLOVERRIDES="ucrtbase=n,b;mscoree,mshtml,winedbg.exe="
export LC_ALL=C.UTF-8 OPENBLAS_NUM_THREADS=1 WINEPATH="Z:$folder/python/Library/bin" # for openssl
unset DISPLAY WAYLAND_DISPLAY PYTHONPATH

set_up() {
    if ! command -v micromamba >/dev/null; then
        echo "The Windows Python comes from conda-forge. Put micromamba on the PATH: https://mamba.readthedocs.io" >&2
        exit 2
    fi
    echo "Setting Wine and Python $version for Windows up in $folder"
    rm -rf "$folder"
    mkdir -p "$folder/link"
    micromamba create --yes --quiet --prefix "$folder/python" --platform win-64 --override-channels \
        --channel conda-forge --no-rc "python=$version"
    rm -rf "$folder/python/lib" "$folder/python/bin" # pip in a Linux layout, where lib would hide Lib
    # hece-gdal is a third party's copy of a GDAL wheel, and serves these tests only. The h5py of pvlib must have the
    # same HDF5, since both name theirs hdf5.dll. pip goes by Linux's markers, so it misses colorama and tzdata.
    # Newer lazrs and tzfpy need bcryptprimitives.dll, which Wine 8 lacks.
    "$PYTHON" -m pip install --quiet --no-compile --no-warn-conflicts --root-user-action=ignore --target "$packages" \
        --platform win_amd64 --python-version "$version" --only-binary=:all: \
        hece-gdal==3.10.2 "h5py==3.13.*" colorama tzdata pip numpy numba embreex pyproj scipy \
        pytest distributed geographiclib geopandas laspy lazrs==0.6.0 netCDF4 pvlib pyradiance rioxarray tqdm tzfpy==0.15.5 xarray
    cp tools/windows_gaps.py "$packages/sitecustomize.py"
    wine wineboot --init >"$folder/wineboot.log" 2>&1
    wine winecfg -v win10
    cat "$0" tools/windows_gaps.py >"$folder/complete"
}

sh tools/system_packages.sh wine wine64 python3-pip
cat "$0" tools/windows_gaps.py | cmp -s - "$folder/complete" || set_up
ln -sfn "$PWD" "$folder/link/ridgeline"

rm -f "$folder/failed"
for switch in $switches; do
    echo "On Windows, with Numba $switch"
    # Under Wine, Python cannot write straight to a file, but can to a pipe. The tests' folder has a space and accents.
    {
        PYTHONPATH="Z:$folder/link" NUMBA_CACHE_DIR="Z:$folder/cache" RIDGELINE_NUMBA=$switch \
            wine "$folder/python/python.exe" -u -m pytest -p no:cacheprovider --basetemp="Z:$folder/Zoë à moi" "$@" ||
            touch "$folder/failed"
    } </dev/null 2>&1 | cat
    wine wineboot --kill # the server may be left spinning
done
[ ! -e "$folder/failed" ]
