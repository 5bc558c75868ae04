import os
from pathlib import Path

import pytest


@pytest.fixture(autouse=True)
def faults(monkeypatch):
    """In new processes, the point a = 2 hangs, a = 3 always dies, and a = 4 dies once."""
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parent / "faults"), prepend=os.pathsep)
