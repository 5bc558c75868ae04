"""The theorem of `corner`."""

from ..dynamics.maps import first_rotation
from ..rules.corners import CornerFacts
from .connections import CORNER
from .statements import Statement, wording
from .writer import (
    Writer,
    show_box,
)


@wording("corner")
def state_corner(writer: Writer, facts: CornerFacts) -> Statement:
    (x, index), (y, other) = facts.source, facts.target
    name, bounds = writer.parameters[0], writer.context.parameters[0][1]
    orbit = f"there is a heteroclinic orbit from {writer.named(x)} to {writer.named(y)}"
    cycles = f"both cycles are hyperbolic, with unstable indices {index} and {other}"
    if first_rotation(x) == first_rotation(y):
        orbit = f"{writer.named(x)} has a homoclinic orbit"
        cycles = f"the cycle is hyperbolic, with unstable index {index}"
    text = (
        f"For some ${name}$ in {show_box([bounds], False)}, {orbit} with a point on "
        f"{writer.border}. {CORNER}"
    )
    remark = (
        f"Throughout that range {cycles}. The orbit repeats {writer.word(x)} in the past, follows "
        f"the itinerary {writer.word(facts.itinerary)}, and repeats {writer.word(y)} for ever. The "
        f"point is that of step {facts.step + 1} of the itinerary."
    )
    return Statement(text, remarks=[remark], for_all=False)
