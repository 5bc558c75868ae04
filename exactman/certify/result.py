"""Results whose search is all in doubles, so that the checker's verdict is their proof."""

from exactman import checker
from exactman._display import Drawable
from exactman.certify.encoding import Json


class Checked(Drawable):
    """A result that exists only once the checker has accepted its certificate."""

    def __init__(self, certificate: Json) -> None:
        self.theorem: checker.Theorem = checker.check(certificate)
        self._certificate = certificate
