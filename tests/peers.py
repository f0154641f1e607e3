"""Other people's programs, which slow tests take as authorities."""

import importlib.util
import os
import shutil

import pytest


def require_peer(module, java=False):
    """Skip if it is missing; but fail under LOOKOUT_PEERS=1, which `make test-slow` sets."""
    missing = [] if importlib.util.find_spec(module) else [f"{module}, of the `peers` extra"]
    if java and not shutil.which("java"):
        missing.append("Java")
    if missing:
        give_up = pytest.fail if os.environ.get("LOOKOUT_PEERS") == "1" else pytest.skip
        give_up(f"needs {' and '.join(missing)}")
