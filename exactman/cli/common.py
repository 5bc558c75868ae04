"""What the commands share: the map and its settings, and the ways a result is given out."""

from __future__ import annotations

import functools
import os
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, cast

import click

from exactman._budget import bounded, grace, keeping
from exactman._errors import ExactmanError, InputError, OutOfTime
from exactman._files import require_writable
from exactman._limits import MOST_DIGITS
from exactman._memory import parse_size
from exactman._progress import waiting
from exactman._text import flags_given
from exactman.cli.limits import effort_option, repeated_options, timeout_option
from exactman.cli.limits import memory_option as memory_option

if TYPE_CHECKING:
    from exactman.certify.result import Result
    from exactman.dynamics.maps import Map

Command = Callable[..., Any]
Job = Callable[[], "Result"]


def assignment(text: str, option: str) -> tuple[str, str]:
    name, _, value = (part.strip() for part in text.partition("="))
    if not name or not value:
        raise InputError(f"{option} needs NAME=VALUE, not {text[:60]!r}")
    return name, value


def protect(output: str | None, *inputs: str | None) -> None:
    """Refuse, before any work, an output that cannot be written or would replace an input."""
    if output is not None:
        require_writable(output)
        used = [*filter(None, inputs)]
        if os.path.exists(output):
            from exactman.formats.maps.map_files import companions

            used += [os.path.join(os.path.dirname(x), name) for x in used for name in companions(x)]
        for path in used:
            if os.path.realpath(path) == os.path.realpath(output):
                raise InputError(f"writing {output} would replace a file that this command uses")


@dataclass
class MapSource:
    """The MAP argument, with the values and the ranges given by --set."""

    path: str
    values: dict[str, str]
    ranges: dict[str, str]
    notes: list[str] = field(default_factory=list)  # that the user has yet to be told

    @staticmethod
    def of(path: str, settings: Iterable[str]) -> MapSource:
        pairs = [assignment(text, "--set") for text in settings]
        given = dict(pairs)
        ranges = {name: value for name, value in given.items() if ":" in value}
        values = {name: value for name, value in given.items() if ":" not in value}
        replaced = [(name, value) for name, value in pairs if value != given[name]]
        notes = [f"--set {name}={value} is replaced by a later one" for name, value in replaced]
        return MapSource(path, values, ranges, notes)

    def take_notes(self, *more: str) -> list[str]:
        """Return each note once, for the caller to show."""
        notes = list(dict.fromkeys([*self.notes, *more]))
        self.notes.clear()
        return notes

    def say_notes(self) -> None:
        """Show the notes that no result has carried."""
        for note in self.take_notes():
            click.echo(f"exactman: note: {note}", err=True)

    def load(self, ranges: bool = False) -> Map:
        """Return the map. A parameter with a range keeps the file's value, or takes the centre."""
        from exactman.arithmetic.inputs import interval
        from exactman.formats.maps.map_files import load_map

        if self.ranges and not ranges:
            raise InputError("a range in --set does not work here; give one value, or use scan")
        ends = {name: interval(text, f"the range of {name}") for name, text in self.ranges.items()}

        def at(fourteenths: int) -> Map:
            inside = {name: a + (b - a) * fourteenths / 14 for name, (a, b) in ends.items()}
            return load_map(self.path, **self.values, **inside)

        try:
            f = at(7)
        except InputError as error:
            if not ends:
                raise
            at(8)  # raises what is wrong with the file, whatever the value
            centre = ", ".join(f"{name} = {(a + b) / 2}" for name, (a, b) in ends.items())
            raise InputError(f"at {centre}, {error}; leave that value out of the range") from None
        if ends:
            with suppress(InputError):  # words name cycles at the file's own values
                own = load_map(self.path, **self.values)
                f = own if own.parameters.keys() == f.parameters.keys() else f
        self.notes += f.notes
        return f


_MAP = (
    click.argument("map_file", metavar="MAP"),
    click.option(
        "--set",
        "settings",
        multiple=True,
        metavar="NAME=VALUE",
        help="Set a parameter. Most proving commands also take a range, NAME=LO:HI.",
    ),
)
boxes_option = click.option(
    "--max-boxes", type=int, metavar="N", help="Over a range: the most boxes to try (4000)."
)


_PROVING = (
    *_MAP,
    click.option(
        "-o", "--output", "path", metavar="CERT", help="Write a certificate (.gz packs it)."
    ),
    click.option("--json", "as_json", is_flag=True, help="Print the result as JSON."),
    click.option(
        "--digits",
        type=click.IntRange(0, MOST_DIGITS),
        metavar="N",
        help="Enclose numbers within 10^-N (30).",
    ),
    effort_option,
    timeout_option,
    memory_option,
)


def _decorated(function: Command, decorators: Sequence[Callable[[Command], Command]]) -> Command:
    return functools.reduce(lambda f, decorate: decorate(f), reversed(decorators), function)


def map_argument(function: Command) -> Command:
    """Add MAP and --set, passed on as `source`."""

    @functools.wraps(function)
    def wrapped(map_file: str, settings: tuple[str, ...], **rest: Any) -> Any:
        source = MapSource.of(map_file, settings)
        try:
            return function(source=source, **rest)
        finally:
            source.say_notes()

    return _decorated(wrapped, _MAP)


@dataclass
class Request:
    """The options that every proving command has."""

    source: MapSource
    certificate: str | None
    as_json: bool
    given_digits: int | None
    max_memory: str | None
    effort: float | None
    timeout: float | None

    @property
    def digits(self) -> int:
        """For enclosures in JSON and in exports."""
        return 30 if self.given_digits is None else self.given_digits

    def ignores(self, mode: str, **options: object) -> None:
        """Tell the user of options that have no effect in this mode."""
        self.source.notes += [f"{flag} is not used {mode}" for flag in flags_given(**options)]

    def _printed(self, result: Result, notes: list[str], message: str | None) -> str:
        if self.as_json:
            from exactman.cli.second_core import on_two_cores

            more = {} if message is None else {"message": message}
            write_each = functools.partial(on_two_cores, max_memory=self.max_memory)
            return result._json_text(self.digits, {**more, "notes": notes}, write_each)
        lines = [f"Note: {note}." for note in notes]
        lines.append(result._text(10 if self.given_digits is None else self.given_digits))
        if self.certificate is not None:
            lines.append(f"The checker accepted the certificate {self.certificate}.")
        return "\n".join(lines)

    def deliver(self, result: Result, message: str | None = None) -> None:
        """Write the certificate if one is wanted, and only then print the result."""
        with keeping(lambda: result), waiting("writing the result"):
            notes = list(dict.fromkeys([*self.source.notes, *result.notes]))
            text = self._printed(result, notes, message)
            if self.certificate is not None:
                from exactman.certify.files import store_certificate

                store_certificate(self.certificate, result)
        self.source.notes.clear()
        # JSON may be very long, so click is not to copy it for colours or for the last newline.
        click.echo(text, nl=False, color=self.as_json or None)
        click.echo()

    def deliver_late(self, error: OutOfTime) -> None:
        """Give out what was proved by the timeout, as far as a few more seconds allow."""
        seconds = grace(self.timeout or 0)
        deliver = functools.partial(self.deliver, error.proof, str(error))
        try:
            bounded(deliver, self.effort, seconds)
        except OutOfTime:
            if self.certificate is not None:
                self.source.notes.append("no certificate is written: its check ran out of time")
                self.certificate = None
                with suppress(OutOfTime):
                    bounded(deliver, self.effort, seconds)


class Proving(click.Command):
    """A command in two halves. Its callback vets the options and returns the job that proves.

    Whatever is wrong at every parameter value belongs in the first half, which a scan runs before
    it starts. A job returns its result, or raises an error that may hold a `proof`.
    """

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        ctx.obj = repeated_options(self, args)
        return super().parse_args(ctx, args)

    @staticmethod
    def request(context: click.Context) -> Request:
        options = context.params
        source = MapSource.of(options["map_file"], options["settings"])
        source.notes += context.obj
        return Request(source, *(options[name] for name in _SHARED[2:]))

    def vet(self, request: Request, context: click.Context) -> Job:
        """Return the job, which keeps to the request's effort and timeout."""
        protect(request.certificate, request.source.path)
        if request.certificate is not None:
            from exactman.certify.files import misleading_name

            request.source.notes += filter(None, [misleading_name(request.certificate)])
        if request.max_memory is not None:
            parse_size(request.max_memory)
        own = {name: value for name, value in context.params.items() if name not in _SHARED}
        callback = functools.partial(cast(Command, self.callback), request, **own)
        job = bounded(callback, request.effort)

        def run() -> Result:
            try:
                return bounded(job, request.effort, request.timeout)
            finally:  # its notes are shown even if it ends with no result
                request.source.notes += getattr(job, "notes", ())

        return run

    def _answer(self, request: Request, context: click.Context) -> int:
        try:
            with waiting():
                result = self.vet(request, context)()
        except ExactmanError as error:
            if error.proof is None:
                raise
            request.deliver(error.proof, str(error))
            if not error.restates_proof:
                raise
            return error.exit_code
        request.deliver(result)
        return 0

    def invoke(self, ctx: click.Context) -> int:
        request = self.request(ctx)
        try:
            return bounded(lambda: self._answer(request, ctx), request.effort, request.timeout)
        except OutOfTime as error:
            if error.proof is not None:
                request.deliver_late(error)
            raise
        finally:
            request.source.say_notes()


_SHARED = ("map_file", "settings", "path", "as_json", "digits", "max_memory", "effort", "timeout")


def proving(name: str) -> Callable[[Callable[..., Job]], Proving]:
    """Make a command of a function from a `Request` and its own options to a job."""

    def make(vet: Callable[..., Job]) -> Proving:
        command = click.command(name, cls=Proving)(vet)
        _decorated(command, _PROVING[::-1])
        return command

    return make
