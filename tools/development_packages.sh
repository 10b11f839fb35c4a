#!/bin/sh
# Install the test tools under the folder $1.
set -eu
deps=$1

if ! cmp -s tools/requirements.txt "$deps/dev/requirements.txt"; then
    rm -rf "$deps/dev"
    # shellcheck disable=SC2046
    PYTHONPATH="$deps/run" "$PYTHON" dependencies/install.py "$deps/dev" $(cat tools/requirements.txt) --may-shadow
    cp tools/requirements.txt "$deps/dev/"
fi
# Only mypy reads this NumPy, so that types are judged alike everywhere. The stubs of 2.2 cannot type a tolist().
[ -d "$1/types/numpy" ] || "$PYTHON" -m pip install --quiet --no-compile --no-warn-conflicts --target "$1/types" \
    --python-version 3.11 --only-binary=:all: numpy==1.24.4
