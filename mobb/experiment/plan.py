"""Read and check an experiment's TOML plan."""

import glob
import importlib
import importlib.util
import sys
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mobb.core.errors import ModelError
from mobb.core.files.input_files import naming, read_text
from mobb.core.parameters import LPBMParameters, check_number
from mobb.search.strategy import RULES, SWITCHES, make_strategy

_LIMITS = ("time_limit", "node_limit", "gap", "workers")


@dataclass(frozen=True)
class Plan:
    folder: Path
    instances: list[str]  # relative to the folder, unless given as absolute
    seeds: list[int]
    configurations: dict[str, dict[str, Any]]  # as written, with the plan's own limits filled in
    output: Path

    def arguments(self, configuration: str) -> dict[str, Any]:
        """The keywords for `solve`, with plug-ins made afresh."""
        arguments = dict(self.configurations[configuration])
        for key in arguments.keys() & RULES:
            value = arguments[key]
            arguments[key] = (
                [self._made(each) for each in value] if isinstance(value, list) else self._made(value)
            )
        if "lpbm" in arguments:
            arguments["lpbm"] = LPBMParameters(**arguments["lpbm"])
        return arguments

    def _made(self, choice: Any) -> Any:
        """ "module:Name" is called with no arguments. The module may lie beside the plan."""
        if not isinstance(choice, str) or ":" not in choice:
            return choice
        module, _, name = choice.partition(":")
        if str(self.folder) not in sys.path:
            sys.path.append(str(self.folder))
        return getattr(importlib.import_module(module), name)()


def read_plan(path: str, output: str | None = None) -> Plan:
    folder = Path(path).absolute().parent
    with naming(path):
        text = read_text(path)
        try:
            document = tomllib.loads(text)
        except tomllib.TOMLDecodeError as error:
            raise ModelError(f"this is not valid TOML: {error}") from None
        except (RecursionError, ValueError):
            raise ModelError("the TOML is nested too deeply, or has a number that is too long") from None
        _check_keys(document, ("instances", "seeds", "output", "configurations", *_LIMITS), "the plan")
        limits = {key: document[key] for key in _LIMITS if key in document}
        configurations = document.get("configurations", {"default": {}})
        if not isinstance(configurations, dict) or not all(
            isinstance(each, dict) for each in configurations.values()
        ):
            raise ModelError("write each configuration as a table: [configurations.NAME]")
        plan = Plan(
            folder,
            _instances(_list(document, "instances", str, []), folder),
            _list(document, "seeds", int, [0]),
            {name: limits | options for name, options in (configurations or {"default": {}}).items()},
            Path(output) if output else folder / str(document.get("output", f"{Path(path).stem}-results")),
        )
        if min(plan.seeds) < 0:
            raise ModelError("seeds must not be negative")
        for name in plan.configurations:
            _check_configuration(plan, name)
        return plan


def _list(document: dict[str, Any], key: str, kind: type, default: list[Any]) -> list[Any]:
    values = document.get(key, default)
    if not isinstance(values, list) or not values or not all(isinstance(value, kind) for value in values):
        raise ModelError(
            f"'{key}' must be a list of one or more {'paths' if kind is str else 'whole numbers'}"
        )
    return list(dict.fromkeys(values))


def _instances(patterns: list[str], folder: Path) -> list[str]:
    found: list[str] = []
    for pattern in patterns:
        matches = [pattern] if (folder / pattern).is_file() else sorted(glob.glob(pattern, root_dir=folder))
        if not matches:
            raise ModelError(f"no instance matches '{pattern}'")
        found += matches
    return list(dict.fromkeys(found))


def _check_keys(table: dict[str, Any], allowed: tuple[str, ...], place: str) -> None:
    for key in sorted(table.keys() - allowed)[:1]:
        raise ModelError(f"{place} has the unknown key '{key}'; the keys are {', '.join(allowed)}")


def _check_configuration(plan: Plan, name: str) -> None:
    """Fail now, not after hours of the other configurations."""
    place, options = f"configuration '{name}'", plan.configurations[name]
    _check_keys(options, ("preset", "solver", "lpbm", *RULES, *SWITCHES, *_LIMITS), place)
    try:
        for key in options.keys() & SWITCHES:
            if not isinstance(options[key], bool):
                raise ValueError(f"{key} must be true or false")
        for key, least, most in (
            ("time_limit", 0, 1e300),
            ("gap", 0, 1),
            ("node_limit", 0, 1e300),
            ("workers", 1, 1e6),
        ):
            check_number(key, options.get(key), least, most, whole=key in ("node_limit", "workers"))
        make_strategy(**{key: value for key, value in plan.arguments(name).items() if key not in _LIMITS})
    except Exception as error:  # a plug-in's module may raise anything
        raise ModelError(f"{place}: {error}") from None
