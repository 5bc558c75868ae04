"""The map of a claim, in words."""

from .linear import Matrix
from .typesetting import show_cases
from .wording import LONGEST, Writer, counted, show_sum, show_tuple


def _formulas(writer: Writer, rows: Matrix) -> str:
    f = writer.map
    names = writer.variables + [f"u_{{{k}}}" for k in range(len(f.units or f.switches))]
    terms = [zip(row, [*names[: len(row) - 1], ""], strict=True) for row in rows]
    return show_tuple([show_sum([(writer.number(c), x) for c, x in row]) for row in terms])


def _conditions(writer: Writer, k: int) -> tuple[str, str]:
    """Where switch k has the letter L, and where R."""
    switch = _formulas(writer, [writer.map.switches[k]])
    left, right = (r"\le", ">") if writer.map.on_switch[k] == "L" else ("<", r"\ge")
    return f"{switch} {left} 0", f"{switch} {right} 0"


def _state_two_pieces(writer: Writer, head: str) -> str:
    pieces = zip("LR", _conditions(writer, 0), strict=True)
    cases = [(_formulas(writer, writer.map.outputs[x]), y, rf"(\texttt{{{x}}})") for x, y in pieces]
    return show_cases(head, cases)


def _state_network(writer: Writer, head: str) -> str:
    f = writer.map
    units = ", ".join(
        rf"$u_{{{k}}} = \max({_formulas(writer, [row])}, 0)$" for k, row in enumerate(f.switches)
    )
    return (
        f" ${head} = {_formulas(writer, f.outputs[''])}$, where {units}. A step of an itinerary "
        r"has a letter for each $u_{i}$: \texttt{L} if the first argument of its maximum is "
        r"negative, and \texttt{R} otherwise."
    )


def _state_piecewise(writer: Writer, head: str) -> str:
    f = writer.map
    conditions = [_conditions(writer, k) for k in range(len(f.switches))]
    units = "; ".join(
        f"$u_{{{j}}} = {_formulas(writer, [cases['L']])}$ if ${conditions[k][0]}$, "
        f"and ${_formulas(writer, [cases['R']])}$ otherwise"
        for j, (k, cases) in enumerate(f.units)
    )
    return (
        f" ${head} = {_formulas(writer, f.outputs[''])}${', where ' * bool(units)}{units}. A step "
        f"of an itinerary has a letter for each of {', '.join(f'${x}$' for _, x in conditions)}: "
        r"\texttt{R} if it holds, and \texttt{L} otherwise."
    )


def _state_domain(writer: Writer) -> str:
    bounds = []
    for (*axis, constant), strict in writer.map.walls:
        name, less = writer.variables[list(map(abs, axis)).index(1)], "<" if strict else r"\le"
        ends = (writer.number(-constant), name) if 1 in axis else (name, writer.number(constant))
        bounds.append(f"${ends[0]} {less} {ends[1]}$")
    return f"It is defined only on the domain {', '.join(bounds)}, and orbits must stay there."


def state_map(writer: Writer) -> list[str]:
    f, context = writer.map, writer.context
    kind = "continuous " if context.continuous else "" if context.parameters else "discontinuous "
    start = rf"Here $f$ is the {kind}piecewise-linear map of $\mathbf{{R}}^{{{f.size}}}$"
    cases = [row for _, unit in f.units for row in unit.values()]
    rows = [row for matrix in (f.switches, cases, *f.outputs.values()) for row in matrix]
    head, body = f"f({', '.join(writer.variables)})", ""
    if sum(bool(x) for row in rows for x in row) <= LONGEST // 2:
        general = _state_network if f.network else _state_piecewise
        body = (_state_two_pieces if "L" in f.outputs else general)(writer, head)
    text = f"{start} given by{body}"
    if not 0 < len(body) <= 4 * LONGEST:
        switches = counted(len(f.switches), "switch").replace("chs", "ches")
        text = f"{start}, in ${show_tuple(writer.variables)}$, with {switches}, given in the claim."
    return [text, _state_domain(writer)] if f.walls else [text]
