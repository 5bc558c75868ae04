"""A long check shows on a terminal that it is alive, and is silent elsewhere."""

import io
import sys
import threading

import pytest

from exactman import _progress, checker
from exactman.cli.main import main
from tests.oracles import ROOT


@pytest.mark.parametrize("terminal", [True, False])
def test_a_long_check_counts_its_seconds(monkeypatch, terminal):
    shown, check_file = threading.Event(), checker.check_file

    class Screen(io.StringIO):
        def isatty(self):
            return terminal

        def write(self, text):
            if "checking the certificate" in text:
                shown.set()
            return len(text)

    def slow(path):
        shown.wait(60 if terminal else 0.1)
        return check_file(path)

    monkeypatch.setattr(_progress, "_TICK_SECONDS", 0.01)
    monkeypatch.setattr(_progress, "_DELAY_SECONDS", 0)
    monkeypatch.setattr(checker, "check_file", slow)
    monkeypatch.setattr(sys, "stderr", Screen())
    assert main(["check", str(ROOT / "certificates" / "lozi_trap.json")]) == 0
    assert shown.is_set() == terminal
