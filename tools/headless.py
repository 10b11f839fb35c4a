"""QGIS without a screen: in this process, or as qgis_process."""

from __future__ import annotations

import functools
import os
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any


def qgis_process(*words: str, config: Path | None = None, **options: Any) -> subprocess.CompletedProcess[str]:
    """`config` holds the profiles, in place of the user's."""
    # Debian's launcher passes a flag that the program behind it refuses.
    program = shutil.which("qgis_process.bin") or shutil.which("qgis_process")
    if program is None:
        sys.exit("qgis_process was not found. Install QGIS, and put it on the PATH.")
    environment = {**options.pop("env", os.environ), "QT_QPA_PLATFORM": "offscreen"}
    if config:
        environment["QGIS_CUSTOM_CONFIG_PATH"] = str(config)
    return subprocess.run([program, *words], env=environment, text=True, **options)


@functools.cache
def start_qgis() -> Any:
    """The application, with Processing and Ridgeline's provider."""
    from qgis.core import QgsApplication

    from ..plugin import RidgelinePlugin

    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    application = QgsApplication([], True)
    application.initQgis()
    sys.path.append(os.path.join(QgsApplication.pkgDataPath(), "python", "plugins"))
    application.ridgeline = RidgelinePlugin(None)
    application.ridgeline.initProcessing()
    return application
