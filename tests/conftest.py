import subprocess
import sys

import pytest


@pytest.fixture
def cli(tmp_path):
    """Run the real command, by default in the test's own folder."""

    def run(*args, cwd=None):
        command = [sys.executable, "-m", "sweep", *map(str, args)]
        return subprocess.run(command, cwd=cwd or tmp_path, capture_output=True, text=True, timeout=500)

    return run
