import pytest


@pytest.fixture(scope="session", autouse=True)
def application():
    from ridgeline.tools.headless import start_qgis

    return start_qgis()
