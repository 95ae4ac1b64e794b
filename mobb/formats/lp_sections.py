"""Find the section headers of an LP file, and tell them from variables of the same name."""

import re
from functools import cache

from mobb.core.errors import ModelError
from mobb.core.files.input_files import line_at, shown

_KEYWORD = re.compile(
    r"""(?imx)^(?P<indent>[^\S\n]*+)(?:
      (?P<rows>subject[^\S\n]+to|such[^\S\n]+that|s\.t\.|st\.?
        |lazy[^\S\n]+constraints(?:[^\S\n]+-?\d+(?=[^\S\n]*$))?)(?:[^\S\n]*:(?=[^\S\n]*$)|(?=\s|\Z)(?![^\S\n]*[:<>=]))
    | (?:(?P<functions>general[^\S\n]+constraints?|gencons)|(?P<semis>semi-continuous|semis?)|(?P<sets>sos)
        |(?P<cost_curves>pwlobj)|(?P<curves>pwl)|(?P<refused>scenario|nonlinear[^\S\n]+(?:constraints?|objective))
        |(?P<cuts>user[^\S\n]+cuts)|(?P<binaries>binary|binaries|bin)|(?P<generals>generals?|gen|integers?|int)
        |(?P<end>end))(?=\s|\Z)(?![^\S\n]*[:<>=+\-])
    | (?P<bounds>bounds?)(?=\s|\Z)(?![^\S\n]*[:<>=])
    )"""
)
_CONTINUES_A_TERM = re.compile(r"(?i)\s*+[<>=]|[^\S\n]++free[^\S\n]*+\n")
_SIGNED_TERM = re.compile(r"\s*+[+\-]")
_SIGNED_NUMBER = re.compile(r"(?i)\s*+[+\-]\s*+(?:inf(?:inity)?|[\d.][\d.e+\-]*+)\s*+[<>=]")
_LISTS = ("binaries", "generals", "semis")


def headers(text: str, sense: re.Match[str]) -> list[re.Match[str]]:
    """The headers after the line with the sense. The `lastgroup` of each names its kind."""
    margin = sense.start(1) - text.rfind("\n", 0, sense.start(1)) - 1

    @cache
    def is_variable(word: str) -> bool:
        """Whether the word stands in a term or a bound somewhere."""
        name = re.escape(word)
        after, before = (
            rf"[+\-=<>:*\d][^\S\n]++{name}[\s+\-<>=]",
            rf"\s{name}[^\S\n]*+(?:[+<>=]|-[^\S\n]|free\s)",
        )
        places = (found.start() for found in re.finditer(name, text))
        return any(
            re.search(f"{after}|{before}", text[max(0, at - 20) : at + len(word) + 20]) for at in places
        )

    found: list[re.Match[str]] = []
    keywords = list(_KEYWORD.finditer(text, sense.end()))
    for keyword in keywords:
        is_last_end = keyword is keywords[-1] and keyword.lastgroup == "end"
        current = found[-1] if found else None
        if is_last_end or not _is_name(keyword, current, margin, is_variable(_word(keyword))):
            found.append(keyword)
    return found


def _word(keyword: re.Match[str]) -> str:
    return keyword[keyword.lastgroup or 0]


def _is_name(keyword: re.Match[str], current: re.Match[str] | None, margin: int, is_variable: bool) -> bool:
    """`current` is the header of the section that the keyword lies in, or None among the objectives."""
    text, word, kind = keyword.string, _word(keyword), keyword.lastgroup
    if len(word.split()) > 1 or word.lower() == "semi-continuous":
        return False
    if current is None or current.lastgroup not in _LISTS:
        return _lies_in_a_term(keyword, current, margin, is_variable)

    is_indented = len(keyword["indent"]) > len(current["indent"])
    other_style = _word(current)[0].isupper() != word[0].isupper()
    if not is_variable:  # one that nothing uses may still be listed
        return is_indented and other_style and (len(word) <= 5 or kind not in _LISTS[:2])
    if is_indented or other_style or word == _word(current):
        return True
    if re.search(r"\n[^\S\n]++\S", text[current.end() : keyword.start()]) and not current["indent"]:
        return False  # this file indents its names
    if kind in _LISTS and len(word) <= 3 < len(_word(current)):
        return True
    raise ModelError(
        f"line {line_at(text, keyword.end())}: {shown(word)} could be a variable or a section. Rename the "
        "variable, or indent the names under their headers"
    )


def _lies_in_a_term(
    keyword: re.Match[str], current: re.Match[str] | None, margin: int, is_variable: bool
) -> bool:
    text, kind, end = keyword.string, keyword.lastgroup, keyword.end()
    before = text[max(0, keyword.start() - 200) : keyword.start()].rstrip()
    if before.endswith(("+", "-", "*")) or _CONTINUES_A_TERM.match(text, end):
        return True
    if _SIGNED_TERM.match(text, end) and not (kind == "bounds" and _SIGNED_NUMBER.match(text, end)):
        # Only the first row may start with a sign, right after its header.
        return kind != "rows" or current is not None or (is_variable and len(keyword["indent"]) > margin)
    is_indented = len(keyword["indent"]) > (len(current["indent"]) if current else margin)
    follows_a_label = current is None and bool(
        re.search(r"(?i)(?::|tol\s*=\s*\S+|weight\s*=\s*\S+)\Z", before)
    )
    return is_indented and (is_variable or (follows_a_label and kind != "rows"))
