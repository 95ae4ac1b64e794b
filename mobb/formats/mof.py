"""MathOptFormat, the JSON that JuMP writes."""

import json
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from mobb.core.errors import ModelError
from mobb.core.files.input_files import MOST_ROWS, count, shown
from mobb.core.files.json_text import parse_json, reading
from mobb.formats.builder import Builder, Objective
from mobb.formats.writing import rows, weights
from mobb.problem.problem import Problem, distinct

_CONES = {
    "Nonnegatives": (0, math.inf),
    "Nonpositives": (-math.inf, 0),
    "Zeros": (0, 0),
    "Reals": (-math.inf, math.inf),
}
_SPELLINGS = {
    name.lower(): name
    for name in (
        *("Variable", "SingleVariable", "VectorOfVariables", "ScalarAffineFunction", "VectorAffineFunction"),
        *(
            "ZeroOne",
            "Integer",
            "LessThan",
            "GreaterThan",
            "EqualTo",
            "Interval",
            "Parameter",
            "HyperRectangle",
        ),
        *_CONES,
    )
}


def recognises(text: str) -> bool:
    return text.lstrip().startswith("{")


def read(text: str) -> Builder:
    document, builder = parse_json(text), Builder()
    if "points" in document and "objective" not in document:
        raise ModelError("this is a result, not a model")
    with reading("variables"):
        for variable in document["variables"]:
            name = str(variable["name"])
            if name in builder.columns:
                raise ModelError(f"{shown(name)} is declared twice")
            builder.lower[builder.column(name)] = -math.inf
    with reading("objective"):
        _read_objectives(document["objective"], document.get("mobb", {}), builder)
    with reading("constraints"):
        constraints = list(document["constraints"])
    for i, constraint in enumerate(constraints, 1):
        label = str(constraint.get("name") or "") if isinstance(constraint, dict) else ""
        with reading(f"constraint {shown(label) if label else i}"):
            _read_constraint(constraint["function"], constraint["set"], label or None, builder)
    return builder


def _read_objectives(objective: Any, extension: Any, builder: Builder) -> None:
    sense = objective["sense"].lower()
    if sense == "feasibility":
        return
    if sense not in ("min", "max"):
        raise ModelError(f"the sense {shown(sense)} is neither 'min' nor 'max'")
    builder.objectives = _outputs(objective["function"], builder)
    for k, each in enumerate(builder.objectives):
        each.name, each.sense = str(extension["objective_names"][k]) if extension else f"f{k + 1}", sense
        if extension and extension["negated"][k]:
            each.weight, each.values, each.constant = (
                -1,
                [-value for value in each.values],
                -each.constant + 0.0,
            )


def _read_constraint(function: Any, domain: Any, name: str | None, builder: Builder) -> None:
    outputs, kind = _outputs(function, builder), _type(domain)
    on_variables = _type(function) in ("Variable", "SingleVariable", "VectorOfVariables")
    if kind in ("ZeroOne", "Integer") and on_variables:
        for output in outputs:
            builder.integer[output.columns[0]] = True
            if kind == "ZeroOne":
                builder.make_binary(output.columns[0])
        return
    for output, (lower, upper) in zip(outputs, _limits(domain, len(outputs)), strict=True):
        if on_variables:
            j = output.columns[0]
            builder.lower[j], builder.upper[j] = max(builder.lower[j], lower), min(builder.upper[j], upper)
        else:
            builder.add_row(
                name, lower - output.constant, upper - output.constant, output.columns, output.values
            )


def _limits(domain: Any, size: int) -> list[tuple[float, float]]:
    kind = _type(domain)
    if kind in _CONES:
        return [_CONES[kind]] * size
    if kind == "HyperRectangle":
        return list(zip(map(_number, domain["lower"]), map(_number, domain["upper"]), strict=True))
    if kind in ("EqualTo", "Parameter"):
        return [(_number(domain["value"]),) * 2]
    if kind not in ("LessThan", "GreaterThan", "Interval"):
        raise ModelError(f"the set {shown(kind)} is not supported; reformulate it as linear rows")
    lower = -math.inf if kind == "LessThan" else _number(domain["lower"])
    return [(lower, math.inf if kind == "GreaterThan" else _number(domain["upper"]))]


def _outputs(function: Any, builder: Builder) -> list[Objective]:
    """Each output of a function as a linear expression."""
    kind = _type(function)
    if kind in ("Variable", "SingleVariable", "VectorOfVariables"):
        names = (
            function["variables"]
            if kind == "VectorOfVariables"
            else [function["name" if "name" in function else "variable"]]
        )
        constants = [0] * len(names)
        terms = [(k, {"coefficient": 1, "variable": name}) for k, name in enumerate(names, 1)]
    elif kind == "ScalarAffineFunction":
        constants, terms = [function["constant"]], [(1, term) for term in function["terms"]]
    elif kind == "VectorAffineFunction":
        constants = function["constants"]
        terms = [(term["output_index"], term["scalar_term"]) for term in function["terms"]]
    else:
        raise ModelError(f"the function {shown(kind)} is not supported; only linear ones are")
    count(len(constants), "outputs", 0, MOST_ROWS)
    outputs = [Objective("", "", constant=_number(constant)) for constant in constants]
    for index, term in terms:
        if index not in range(1, len(outputs) + 1):
            raise ModelError(f"output_index {index} is outside 1..{len(outputs)}")
        if term["variable"] not in builder.columns:
            raise ModelError(f"the variable {shown(term['variable'])} is not declared")
        outputs[int(index) - 1].columns.append(builder.columns[term["variable"]])
        outputs[int(index) - 1].values.append(_number(term["coefficient"]))
    return outputs


def _type(item: Any) -> str:
    return _SPELLINGS.get(item["type"].strip().lower(), item["type"])


def _number(value: Any) -> float:
    if type(value) not in (int, float) or math.isnan(value):
        raise ModelError(f"expected a number but found {shown(value)}")
    return float(value)


def write(problem: Problem) -> Iterator[str]:
    """The format has one sense, so opposite objectives are negated, and an extra key says which."""
    names, signs = problem.variable_names, np.array(weights(problem))
    costs = problem.objectives * signs[:, None]
    row_names = distinct(problem.constraint_names)

    def term(j: int, value: float) -> dict[str, Any]:
        return {"coefficient": float(value), "variable": names[j]}

    constraints = [
        {
            "name": row_names[i],
            "function": {
                "type": "ScalarAffineFunction",
                "terms": list(map(term, columns, values)),
                "constant": 0.0,
            },
            "set": _domain(problem.row_lower[i], problem.row_upper[i]),
        }
        for i, columns, values in rows(problem)
    ]
    for name, whole, lower, upper in zip(
        names, problem.integrality, problem.lower, problem.upper, strict=True
    ):
        domains = [{"type": "Integer"}] if whole else []
        domains += [_domain(lower, upper)] if math.isfinite(lower) or math.isfinite(upper) else []
        if whole and (lower, upper) == (0, 1):
            domains = [{"type": "ZeroOne"}]
        constraints += [{"function": {"type": "Variable", "name": name}, "set": domain} for domain in domains]
    terms = [
        {"output_index": k + 1, "scalar_term": term(j, costs[k, j])} for k, j in np.argwhere(costs).tolist()
    ]
    function = {
        "type": "VectorAffineFunction",
        "terms": terms,
        "constants": (problem.offsets * signs + 0.0).tolist(),
    }
    yield json.dumps(
        {
            "version": {"major": 1, "minor": 7},
            "variables": [{"name": name} for name in names],
            "objective": {"sense": problem.senses[0], "function": function},
            "constraints": constraints,
            "mobb": {"objective_names": problem.objective_names, "negated": (signs < 0).tolist()},
        }
    )


def _domain(lower: float, upper: float) -> dict[str, Any]:
    if lower == upper:
        return {"type": "EqualTo", "value": lower}
    if math.isinf(lower) or math.isinf(upper):
        return (
            {"type": "LessThan", "upper": upper}
            if math.isinf(lower)
            else {"type": "GreaterThan", "lower": lower}
        )
    return {"type": "Interval", "lower": lower, "upper": upper}
