"""No limit is lower than the highest that a release has stated."""

import importlib
import zipfile

import pytest

from exactman import _limits
from exactman.checker import kinds  # noqa: F401  (each rule declares its own limits)
from exactman.checker.core.parsing import LIMITS
from exactman.formats.tables.reading import read_table

OF_THE_CHECKER = {
    "bytes": 512 * 2**20,
    "levels of nesting": 32,
    "digits in a number": 100_000,
    "dimensions": 256,
    "switches": 1024,
    "units": 4096,
    "regions to compare": 100_000,
    "as the degree of a polynomial": 512,
    "bits of precision": 65_536,
    "steps": 10_000,
    "parameters": 64,
    "minors in a row": 70,
    "terms in a product of polynomials": 10_000,
    "walls or corners of a cone": 128,
    "products to bound an exponent": 100_000_000,
    "periods to admit a seed": 1_000_000,
    "bits in a number along a word": 2**20,
    "bits in all the numbers along a word": 2**31,
    "steps after one itinerary": 2**20,
    "words of one length": 2**26,
    "prefixes of one length": 5_000_000,
    "unknowns on a cycle": 2048,
    "words that a tree leaves open": 200_000,
    "facets of a hull": 5_000,
    "vertices of a cell": 20_000,
    "regions of the whole space": 100_000,
    "values, and 16 more for each byte of the file": 1_000_000,
    "halvings of a range": 512,
    "letters in the words of a range": 20,
    "components": 1000,
    "pairs of cells to keep apart": 100_000,
    "states": 2_000_000,
    "vertices in a word graph": 200_000_000,
    "vertices after one state": 1_000_000,
    "dimensions for entropy": 12,
    "blocks": 1_000_000,
    "points of a block": 2048,
    "bits in a block": 4096,
    "products of a row and a corner": 10**9,
    "as a prime": 2**31,
}
OF_OPTIONS = {
    "PERIOD": 1000,
    "STEPS": 10_000,
    "ITINERARY": 9000,
    "ITINERARY_IN_RANGE": 1000,
    "ITINERARY_TO_SOLVE": 1000,
    "CELLS": 10**7,
    "CONE_STATES": 50_000,
    "BLOCKS": 500_000,
    "BOXES": 10**6,
}
OF_INPUT = {
    "arithmetic.expressions": {"MAX_DIGITS": 10_000, "MAX_BITS": 70_000, "MAX_FIELD_DEGREE": 64},
    "arithmetic.field_limits": {"MAX_DEGREE": 512},
    "arithmetic.symbolic": {"MAX_TERMS": 1000, "MAX_POWER": 64},
    "arithmetic.syntax": {"MAX_NESTING": 150, "MAX_TOKENS": 16 << 20},
    "cli.scan.grid": {"MAX_POINTS": 1_000_000, "MAX_DIGITS": 100},
    "cli.scan.plan": {"MAX_FILE_BYTES": 64 << 20},
    "dynamics.ranges": {"MAX_PARAMETERS": 8},
    "dynamics.rules": {"MAX_DIMENSION": 256, "MAX_SWITCHES": 1024, "MAX_UNITS": 4096},
    "dynamics.seeds": {"MAX_VERTICES": 1000},
    "dynamics.words": {"MAX_STEPS": 10_000, "MAX_NESTING": 20},
    "formats.formulas.builder": {"MAX_CASES": 20_000},
    "formats.formulas.vocabulary": {"MAX_STEPS": 256},
    "formats.maps.array_formulas": {"MAX_ENTRIES": 1 << 21, "MAX_WORK": 20_000_000},
    "formats.maps.map_files": {"MAX_MAP_BYTES": 16 << 20},
    "formats.pickles": {"MAX_OPERATIONS": 5_000_000},
    "formats.tables.cells": {"MAX_LENGTH": 2000, "MAX_EXPONENT": 9999},
    "formats.tables.grid": {"MAX_BYTES": 1 << 30, "MAX_NUMBERS": 100_000_000},
    "formats.tables.lines": {"MAX_LINES": 20_000_000},
    "formats.tables.printed_lists": {"MAX_ITEMS": 10_000_000, "MAX_NESTING": 20},
}


def test_the_checker_keeps_every_limit():
    assert [name for name, most in OF_THE_CHECKER.items() if LIMITS[name] < most] == []


def test_options_go_as_high():
    assert [x for x, most in OF_OPTIONS.items() if getattr(_limits, x).highest < most] == []


def test_input_may_be_as_large():
    for name, limits in OF_INPUT.items():
        module = importlib.import_module(f"exactman.{name}")
        assert [x for x, most in limits.items() if getattr(module, x) < most] == [], name


def test_a_workbook_may_unpack_to_more_than_256_mib(tmp_path, monkeypatch):
    book = pytest.importorskip("openpyxl").Workbook()
    book.active.append([1, 2])
    book.save(tmp_path / "book.xlsx")
    large, members = zipfile.ZipInfo("xl/media/image.png"), zipfile.ZipFile.infolist
    large.file_size = 257 << 20
    monkeypatch.setattr(zipfile.ZipFile, "infolist", lambda archive: [*members(archive), large])
    assert read_table(tmp_path / "book.xlsx", 2).values.tolist() == [[1, 2]]
