# QGIS uses the system's Python, whatever comes first on the PATH.
PYTHON ?= /usr/bin/python3
DEPS := $(CURDIR)/.deps
# The checkout is the package, whatever its folder is called, so it is reached through a link named ridgeline.
RUN := PYTHONPATH="$(DEPS)/link:$(DEPS)/run$${PYTHONPATH:+:$$PYTHONPATH}" QT_QPA_PLATFORM=offscreen
DEV := PYTHONPATH="$(DEPS)/link:$(DEPS)/run:$(DEPS)/dev" QT_QPA_PLATFORM=offscreen
QGIS_PACKAGES := qgis python3-qgis qgis-providers python3-pip python3-pyproj python3-scipy
MANUAL_PACKAGES := python3-markdown-it
TEST_PACKAGES := $(MANUAL_PACKAGES) grass-core chromium xvfb xauth git python3-venv libgdal-dev python3-dev g++
# Core without QGIS. Each environment has its own cache, or they would keep compiling over each other.
CORE_TESTS = -m pytest -p no:cacheprovider --basetemp="$(DEPS)/$(1)/scratch" $(or $(TESTS),tests/core --ignore=tests/core/test_grass.py)
TOGETHER = OPENBLAS_NUM_THREADS=1 $(MAKE) --no-print-directory --jobs=2 --output-sync --assume-old=development
ROOTS ?= $(DEPS)/roots
GOALS ?= demo test
export DEM
# A crash shows where it happened, even after pytest has ended.
export PYTHONFAULTHANDLER := 1

.PHONY: demo test test-core test-qgis test-versions test-newest test-oldest debian windows lint zip install bench reference pictures runtime development newest

demo: runtime
	@sh tools/system_packages.sh python3-matplotlib
	@$(RUN) $(PYTHON) -m ridgeline.tools.demo "$$DEM"

# Lint runs beside the tests of core, which compile the kernels. test-qgis finds them compiled.
test: development
	@$(TOGETHER) test-core lint test-qgis

# Core on the newest and the oldest libraries, each on a core of its own.
test-versions: development
	@$(TOGETHER) test-newest test-oldest

test-core: development
	$(DEV) $(PYTHON) -m pytest tests/core --numprocesses=2 --dist=worksteal

test-qgis: test-core newest
	$(DEV) $(PYTHON) -m pytest --ignore=tests/core --numprocesses=2 --dist=worksteal

# With GDAL's exceptions on, as in GDAL 4.
test-newest: newest
	PYTHONPATH="$(DEPS)/link" NUMBA_CACHE_DIR="$(DEPS)/newest/cache" TEST_GDAL_EXCEPTIONS=1 \
		"$(DEPS)/newest/bin/python" $(call CORE_TESTS,newest)

test-oldest: development
	@$(PYTHON) tools/oldest.py "$(DEPS)/oldest"
	PYTHONPATH="$(DEPS)/link:$(DEPS)/oldest/packages:$(DEPS)/run:$(DEPS)/dev" NUMBA_CACHE_DIR="$(DEPS)/oldest/cache" \
		OPENBLAS_NUM_THREADS=1 $(PYTHON) $(call CORE_TESTS,oldest)

# As root: make debian SUITE=trixie. The suite's root is kept in ROOTS, and used again.
debian:
	@sh tools/in_debian.sh "$(SUITE)" "$(ROOTS)/$(SUITE)" make $(GOALS)

# On a Windows Python under Wine, with Numba on and then off: make windows TESTS=tests/core/writers NUMBA=off
windows:
	@PYTHON="$(PYTHON)" sh tools/windows.sh "$(DEPS)/windows" "$(or $(NUMBA),on off)" \
		$(or $(TESTS),tests/core tests/dependencies --ignore=tests/core/test_grass.py)

lint: development
	$(DEV) $(PYTHON) -m ruff check .
	$(DEV) $(PYTHON) -m ruff format --check .
	cd "$(DEPS)/link" && PYTHONPATH="$(DEPS)/link:$(DEPS)/types:$(DEPS)/run:$(DEPS)/dev" \
		$(PYTHON) -m mypy --config-file ridgeline/pyproject.toml -p ridgeline
	$(DEV) $(PYTHON) -m ridgeline.tools.scan

zip:
	@$(PYTHON) -c 'import markdown_it' 2>/dev/null || sh tools/system_packages.sh $(MANUAL_PACKAGES)
	@$(PYTHON) tools/package.py

install:
	@sh tools/system_packages.sh $(QGIS_PACKAGES) $(MANUAL_PACKAGES)
	@mkdir -p "$(DEPS)/link" && ln -sfn "$(CURDIR)" "$(DEPS)/link/ridgeline"
	@PYTHONPATH="$(DEPS)/link" $(PYTHON) -m ridgeline.tools.install_plugin

# The benchmarks use the tests' oracles and pvlib.
bench: development
	@sh tools/system_packages.sh saga
	@PYTHON="$(PYTHON)" sh tools/peer_packages.sh "$(DEPS)"
	PYTHONPATH="$(DEPS)/link:$(DEPS)/run:$(DEPS)/dev:$(DEPS)/peers$${PYTHONPATH:+:$$PYTHONPATH}" QT_QPA_PLATFORM=offscreen \
		PATH="$(DEPS)/peers/bin:$$PATH" SOLWEIG_PATH="$${SOLWEIG_PATH:-$$(ls -d "$(DEPS)/solweig" 2>/dev/null)}" \
		$(PYTHON) -m ridgeline.benchmarks $(ONLY)

reference: runtime
	$(RUN) $(PYTHON) -m ridgeline.tools.reference

# The manual's pictures, from the benchmarks' data.
pictures: runtime
	@sh tools/system_packages.sh chromium
	$(RUN) $(PYTHON) -m ridgeline.tools.pictures $(ONLY)

runtime:
	@sh tools/system_packages.sh $(QGIS_PACKAGES)
	@mkdir -p "$(DEPS)/link" && ln -sfn "$(CURDIR)" "$(DEPS)/link/ridgeline"
	@$(PYTHON) dependencies/install.py "$(DEPS)/run"

development: runtime
	@sh tools/system_packages.sh python3-matplotlib $(TEST_PACKAGES)
	@PYTHON="$(PYTHON)" sh tools/development_packages.sh "$(DEPS)"

newest: development
	@PYTHON="$(PYTHON)" sh tools/newest.sh "$(DEPS)/newest"
