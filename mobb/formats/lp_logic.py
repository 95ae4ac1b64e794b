"""The sections of an LP file that hold SOS sets, general constraints and piecewise-linear functions."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from mobb.core.errors import ModelError
from mobb.core.files.input_files import line_at, number, shown
from mobb.formats.builder import Builder

_LABEL = r"\s*+(?:(?P<name>[^\s:=]++)[^\S\n]*+:(?!:))?\s*+"
_NUMBER = r"[+\-]?[\d.][\d.eE+\-]*+"
_POINTS = rf"(?P<points>(?:\s*+\(\s*+{_NUMBER}\s*+,\s*+{_NUMBER}\s*+\))++)"
_MORE = re.compile(r"\s*+\S")
_SET = re.compile(_LABEL + r"(?P<kind>[sS][12])\s*+::")
_MEMBER = re.compile(r"\s*+(?P<variable>[^\s:]++)\s*+:\s*+(?P<weight>" + _NUMBER + ")")
_FUNCTION = re.compile(_LABEL + r"(?P<result>[^\s=]++)\s*+=\s*+(?P<kind>\w++)\s*+\(")
_ARGUMENT = re.compile(r"\s*+(?P<text>(?:[^\s,()\[]++|\[[^\s\]]*+\]|\([^\s)]*+\))++)\s*+(?P<end>[,)])")
_ITS_POINTS = re.compile(r"\s*+:" + _POINTS)
_COST_CURVE = re.compile(r"\s*+(?P<argument>[^\s:]++)\s*+:" + _POINTS)
_CURVE = re.compile(
    _LABEL
    + r"(?P<result>[^\s=]++)\s*+=\s*+(?P<argument>\S++)\s++"
    + rf"(?P<before>{_NUMBER}){_POINTS}\s*+(?P<after>{_NUMBER})"
)


def read_sets(text: str, at: int, end: int, builder: Builder) -> None:
    while _MORE.match(text, at, end):
        head = _expected(_SET, text, at, end, "a set such as 's: S1:: x:1 y:2'")
        members, at = [], head.end()
        while member := _MEMBER.match(text, at, end):
            members.append(member)
            at = member.end()
        with _at_line(text, head.end()):
            weights = [number(each["weight"]) for each in members]
            builder.add_set(head["name"], head["kind"], [each["variable"] for each in members], weights)


def read_cost_curves(text: str, at: int, end: int, builder: Builder) -> None:
    while _MORE.match(text, at, end):
        found = _expected(_COST_CURVE, text, at, end, "a variable and its points, such as 'x: (0, 0) (2, 5)'")
        with _at_line(text, at := found.end()):
            builder.add_cost_curve(found["argument"], _coordinates(found))


def read_curves(text: str, at: int, end: int, builder: Builder) -> None:
    while _MORE.match(text, at, end):
        found = _expected(_CURVE, text, at, end, "a function such as 'f: y = x 0.5 (0, 1) (2, 3) 2'")
        with _at_line(text, at := found.end()):
            slopes = number(found["before"]), number(found["after"])
            builder.add_curve(found["name"], found["argument"], found["result"], _coordinates(found), slopes)


def read_functions(text: str, at: int, end: int, builder: Builder) -> None:
    while _MORE.match(text, at, end):
        head = _expected(_FUNCTION, text, at, end, "MIN, MAX, ABS, AND, OR or PWL of variables")
        arguments, at = [], head.end()
        while argument := _ARGUMENT.match(text, at, end):
            arguments.append(argument["text"])
            at = argument.end()
            if argument["end"] == ")":
                break
        if head["kind"].upper() == "PWL" and len(arguments) == 1:
            found = _expected(_ITS_POINTS, text, at, end, "points, such as ': (0, 0) (2, 5)'")
            with _at_line(text, at := found.end()):
                builder.add_curve(head["name"], arguments[0], head["result"], _coordinates(found))
            continue
        with _at_line(text, head.end()):
            builder.add_function(head["name"], head["kind"], head["result"], arguments if argument else [])


SECTIONS = {
    "sets": read_sets,
    "functions": read_functions,
    "cost_curves": read_cost_curves,
    "curves": read_curves,
}


def _coordinates(found: re.Match[str]) -> list[float]:
    return [*map(number, re.findall(_NUMBER, found["points"]))]


@contextmanager
def _at_line(text: str, position: int) -> Iterator[None]:
    try:
        yield
    except ModelError as error:
        raise ModelError(f"line {line_at(text, position)}: {error}") from None


def _expected(pattern: re.Pattern[str], text: str, at: int, end: int, what: str) -> re.Match[str]:
    found = pattern.match(text, at, end)
    if found is None:
        rest = text[at:end].lstrip()
        line = rest.partition("\n")[0]
        raise ModelError(f"line {line_at(text, end - len(rest))}: found {shown(line)}, but expected {what}")
    return found
