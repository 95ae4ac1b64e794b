"""Write docs/reference.md from the docstrings: python docs/make_reference.py"""

import inspect
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import mobb

MODULES = (mobb, mobb.indicators, mobb.plotting, mobb.generators, mobb.lab)
HEAD = """# API reference

Every public name, from its docstring. `python docs/make_reference.py` writes this page. The members of a node
are in [plug-ins](plugins.md#the-node), and the commands are in `mobb --help`.
"""
SHOWN_WITH_THE_GUIDE = ("Node", "OpenZones")


def call_form(function: Any) -> str:
    """With no types: the docstring says in words what each argument may be."""
    parameters = [
        each.replace(annotation=each.empty)
        for each in inspect.signature(function).parameters.values()
        if each.name != "self"
    ]
    return str(inspect.Signature(parameters))


def as_markdown(owner: Any) -> str:
    text = inspect.cleandoc(owner.__doc__ or "")
    text = re.sub(r"\n {8,}", " ", text)
    text = re.sub(r"(?m)^(Args|Attributes|Raises):$", r"*\1*\n", text)
    return re.sub(r"(?m)^ {4}([\w, ]+): ", r"- `\1`: ", text)


def members(kind: type) -> Iterator[str]:
    for name, member in vars(kind).items():
        if not name.startswith("_") and (inspect.isfunction(member) or isinstance(member, property)):
            form = "" if isinstance(member, property) else call_form(member)
            yield f"#### `{kind.__name__}.{name}{form}`\n\n{as_markdown(member)}".strip()


def sections() -> Iterator[str]:
    yield HEAD.strip()
    for module in MODULES:
        yield f"## {module.__name__}"
        for name in module.__all__:
            item = getattr(module, name)
            if inspect.ismodule(item) or (module is not mobb and name in mobb.__all__):
                continue
            is_made_by_users = inspect.isfunction(item) or name in ("Problem", "LPBMParameters", "Branch")
            yield f"### {name}"
            if is_made_by_users:
                yield f"`{name}{call_form(item)}`"
            yield as_markdown(item)
            if inspect.isclass(item) and name not in SHOWN_WITH_THE_GUIDE:
                yield from (each for each in members(item) if "\n" in each)


def page() -> str:
    return "\n\n".join(filter(None, sections())) + "\n"


if __name__ == "__main__":
    Path(__file__).with_name("reference.md").write_text(page())
