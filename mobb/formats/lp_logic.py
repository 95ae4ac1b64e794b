"""The sections of an LP file that hold SOS sets and general constraints."""

import re

from mobb.core.errors import ModelError
from mobb.core.files.input_files import line_at, shown
from mobb.formats.builder import Builder

_LABEL = r"\s*+(?:(?P<name>[^\s:=]++)[^\S\n]*+:(?!:))?\s*+"
_MORE = re.compile(r"\s*+\S")
_SET = re.compile(_LABEL + r"(?P<kind>[sS][12])\s*+::")
_MEMBER = re.compile(r"\s*+(?P<variable>[^\s:]++)\s*+:\s*+[+\-]?[\d.][\d.eE+\-]*+")
_FUNCTION = re.compile(_LABEL + r"(?P<result>[^\s=]++)\s*+=\s*+(?P<kind>\w++)\s*+\(")
_ARGUMENT = re.compile(r"\s*+(?P<text>(?:[^\s,()\[]++|\[[^\s\]]*+\]|\([^\s)]*+\))++)\s*+(?P<end>[,)])")


def read_sets(text: str, at: int, end: int, builder: Builder) -> None:
    while _MORE.match(text, at, end):
        head = _expected(_SET, text, at, end, "a set such as 's: S1:: x:1 y:2'")
        members, at = [], head.end()
        while member := _MEMBER.match(text, at, end):
            members.append(member["variable"])
            at = member.end()
        try:
            builder.add_set(head["name"], head["kind"], members)
        except ModelError as error:
            raise ModelError(f"line {line_at(text, head.end())}: {error}") from None


def read_functions(text: str, at: int, end: int, builder: Builder) -> None:
    while _MORE.match(text, at, end):
        head = _expected(_FUNCTION, text, at, end, "MIN, MAX, ABS, AND or OR of variables")
        arguments, at = [], head.end()
        while argument := _ARGUMENT.match(text, at, end):
            arguments.append(argument["text"])
            at = argument.end()
            if argument["end"] == ")":
                break
        try:
            builder.add_function(head["name"], head["kind"], head["result"], arguments if argument else [])
        except ModelError as error:
            raise ModelError(f"line {line_at(text, head.end())}: {error}") from None


def _expected(pattern: re.Pattern[str], text: str, at: int, end: int, what: str) -> re.Match[str]:
    found = pattern.match(text, at, end)
    if found is None:
        rest = text[at:end].lstrip()
        line = rest.partition("\n")[0]
        raise ModelError(f"line {line_at(text, end - len(rest))}: found {shown(line)}, but expected {what}")
    return found
