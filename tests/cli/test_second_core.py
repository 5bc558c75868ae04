"""Whatever becomes of the second process, the text is whole and in order."""

import json
import os
import sys
import time

import pytest

from exactman.cli import second_core
from exactman.cli.second_core import on_two_cores

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux has a second process")
PARTS = range(40)


@pytest.fixture(autouse=True)
def two_cores(monkeypatch):
    monkeypatch.setattr(second_core, "usable_cores", lambda: 2)
    monkeypatch.setattr(second_core, "_ROOM", 0)


@pytest.mark.parametrize("mishap", [None, lambda: 1 / 0, lambda: time.sleep(600)])
def test_the_copy_writes_the_last_parts_until_it_fails(mishap):
    own, (reader, writer) = os.getpid(), os.pipe()

    def write(part):
        if os.getpid() != own and part == 29:
            os.write(writer, b"x")
            if mishap:
                mishap()
        elif os.getpid() == own and part == 0:
            os.read(reader, 1)  # until the copy has done ten
        return f"{part} {'own' if os.getpid() == own else 'copy'}"

    numbers, writers = zip(*map(str.split, on_two_cores(write, PARTS, None)), strict=True)
    assert list(map(int, numbers)) == list(PARTS)
    assert writers[0] == "own" and set(writers[30:]) == {"copy"}
    assert not mishap or set(writers[:30]) == {"own"}


def test_no_process_is_needed(monkeypatch):
    def refuse():
        raise OSError("no more processes")

    monkeypatch.setattr(os, "fork", refuse)
    assert on_two_cores(str, PARTS, None) == list(map(str, PARTS))


def test_there_is_no_copy_if_memory_is_short(monkeypatch):
    monkeypatch.delattr(os, "fork")
    assert on_two_cores(str, PARTS, "10M") == list(map(str, PARTS))


def test_a_census_is_the_same_as_in_python(command, monkeypatch):
    import exactman

    monkeypatch.setattr(second_core, "_FEWEST_PARTS", 2)
    printed = json.loads(command("cycles lozi.toml --max-period 13 --json").out)
    assert printed == exactman.cycles(exactman.load_map("lozi.toml"), 13).as_json()
