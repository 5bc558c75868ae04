"""The parts of multipliers: rational ones exactly, and irrational ones with no exact algebra."""

from flint import fmpq, fmpq_poly

from exactman.dynamics import multipliers as module


def written(polynomial):
    return [x._json(3) for x in module.multipliers((polynomial / polynomial.coeffs()[-1]).coeffs())]


def test_a_rational_part_is_written_as_itself():
    z = fmpq_poly([0, 1])
    first, _, last = written(((z - fmpq(1, 2)) ** 2 + fmpq(3, 4)) * (z - fmpq(1, 3)))
    assert first == {"real": "1/2", "imag": ["0.866", "0.8661"]}
    assert last == {"real": "1/3", "imag": "0"}
    assert written(z**2 - z + 1)[0]["real"] == "1/2"  # though the polynomial leads with 1
    assert written((z - fmpq(1, 7**200)) ** 2 + fmpq(4, 9))[0]["imag"] == "2/3"


def test_enclosures_show_that_a_part_is_irrational(monkeypatch):
    monkeypatch.delattr(module, "_complex_part")
    pair = written(fmpq_poly([-1, -1, 0, 1]))[1]
    assert pair == {"real": ["-0.6624", "-0.6623"], "imag": ["0.5622", "0.5623"]}
