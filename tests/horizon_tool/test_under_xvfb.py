"""A process has one Qt application, and the other tests' has no screen. So `on_screen.py` gets its own."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest


@pytest.mark.skipif(not shutil.which("xvfb-run"), reason="xvfb is not installed")
def test_the_horizon_tool_on_a_screen(tmp_path):
    tests = Path(__file__).with_name("on_screen.py")
    result = subprocess.run(
        ["xvfb-run", "-a", "-s", "-screen 0 1280x1024x24", sys.executable, "-m", "pytest", "-q", tests],
        env={**os.environ, "QT_QPA_PLATFORM": "xcb", "TZ": "Asia/Tokyo"},
        cwd=tests.parents[2],
        capture_output=True,
        text=True,
        timeout=400,
    )
    assert result.returncode == 0, result.stdout + result.stderr
