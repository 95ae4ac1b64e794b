"""Make a problem of linear rows and logical forms. Each switched row gets a big M from the bounds."""

import copy
import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import partial

import numpy as np
from scipy import sparse

from mobb.core.arrays import Floats, Mask
from mobb.core.errors import ModelError
from mobb.core.relaxation import solver_units
from mobb.problem.draft import Statement
from mobb.problem.floats.circuits import cap_by_circuits
from mobb.problem.floats.implied import Box, Inequalities, bound_by_lp, cap, propagate
from mobb.problem.logic.forms import Affine, Constraint, Logic
from mobb.problem.logic.switched import Hull, SwitchedRows, completed
from mobb.problem.problem import Problem, distinct

LARGEST_M = 1e9  # times the row's largest coefficient; a larger bound is a stand-in for none


def problem_of(given: Statement, logic: Logic) -> Problem:
    """It shows the user's variables and plain rows. Behind it stands a problem with the helpers too."""
    if not logic:
        return _plain(given)
    lower, upper = (
        np.where(np.abs(side) < 1e20, side, np.copysign(np.inf, side)) for side in (given.lower, given.upper)
    )
    model = SwitchedRows(logic, given._replace(lower=lower, upper=upper))
    products = {
        k: model.linear(terms, f"objective '{given.objective_names[k]}'")
        for k, terms in logic.objectives.items()
    }
    n, m = len(given.lower), len(given.row_lower)
    objectives = np.pad(given.objectives, ((0, 0), (0, len(model.formulas))))
    for k, (terms, _) in products.items():
        objectives[k, list(terms)] += list(terms.values())
    box = Box(np.array(model.lower, np.float64), np.array(model.upper, np.float64), np.array(model.integer))
    whole = given._replace(
        objectives=objectives,
        matrix=sparse.hstack([given.matrix, sparse.csr_array((m, len(model.formulas)))], format="csr"),
        lower=box.lower.copy(),
        upper=box.upper.copy(),
        integer=box.integer,
        variable_names=distinct(model.names),
    )
    whole = with_rows(whole, [row for row in model.rows if not row.switches])
    switched = [side for row in model.rows if row.switches for side in _sides(row)]
    own_bounds = whole.lower.copy(), whole.upper.copy()
    capped = _find_bounds(whole, switched, model.hulls, box)
    used = [j for row in switched for j in row.body.terms]
    for own, found in ((whole.lower, box.lower), (whole.upper, box.upper)):
        own[used] = np.where(np.isinf(own[used]), found[used], own[used])
    linear = _plain(with_rows(whole, [_with_big_m(row, box, model.names) for row in switched]))
    linear._own_bounds = own_bounds
    linear._switches = {i: row.switches for i, row in enumerate(switched, len(whole.row_lower))}
    linear._translation.capped += [linear.variable_names[j] for j in capped.nonzero()[0]]

    shown = copy.copy(linear)
    shown.objectives, shown.matrix = linear.objectives[:, :n], linear.matrix[:m, :n]
    shown.row_lower, shown.row_upper = linear.row_lower[:m], linear.row_upper[:m]
    shown.lower, shown.upper, shown.integrality = (
        np.array(model.lower[:n]),
        np.array(model.upper[:n]),
        linear.integrality[:n],
    )
    shown.lower.flags.writeable = shown.upper.flags.writeable = shown.matrix.data.flags.writeable = False
    shown.variable_names, shown.constraint_names = linear.variable_names[:n], linear.constraint_names[:m]
    shown._helped = linear, partial(completed, model.formulas)
    shown._stated = given, logic
    return shown


def _plain(given: Statement) -> Problem:
    return Problem(
        given.objectives,
        [given.rows],
        ["min" if sign > 0 else "max" for sign in given.signs],
        (given.lower, given.upper),
        offsets=given.offsets,
        variable_names=given.variable_names,
        objective_names=given.objective_names,
        constraint_names=given.row_names,
        integrality=given.integer,
    )


def with_rows(given: Statement, rows: Sequence[Constraint]) -> Statement:
    values = [value for row in rows for value in row.body.terms.values()]
    columns = np.array([j for row in rows for j in row.body.terms], np.int64)
    start = np.cumsum([0, *(len(row.body.terms) for row in rows)])
    matrix = sparse.csr_array((values, columns, start), shape=(len(rows), len(given.lower)), dtype=np.float64)
    return given._replace(
        matrix=sparse.vstack([given.matrix, matrix], format="csr"),
        row_lower=np.r_[given.row_lower, [row.lower - row.body.constant for row in rows]],
        row_upper=np.r_[given.row_upper, [row.upper - row.body.constant for row in rows]],
        row_names=[*given.row_names, *(row.name for row in rows)],
    )


def _sides(row: Constraint) -> Iterator[Constraint]:
    """As rows `terms <= upper`."""
    for body, side in ((row.body, row.upper), (row.body.negated(), -row.lower)):
        if side < 1e20:
            yield Constraint(row.name, Affine(body.terms), -math.inf, side - body.constant, row.switches)


def _greatest(value: Affine, box: Box) -> float:
    return sum(
        (a * float((box.lower, box.upper)[a > 0][j]) for j, a in value.terms.items() if a), value.constant
    )


def _find_bounds(plain: Statement, switched: Sequence[Constraint], hulls: Sequence[Hull], box: Box) -> Mask:
    """Tighten the box by ever dearer means, until each switched row is bounded in it.

    Returns the variables that lose feasible values which gain nothing.
    """
    rows = Inequalities.of(*plain.rows)

    def wanted() -> set[int]:
        return {j for row in switched if _greatest(row.body, box) == math.inf for j in row.body.terms}

    def spread() -> None:
        open_sides = math.inf
        while box.open_sides < open_sides:
            open_sides = box.open_sides
            propagate(rows, box)
            for j, options in hulls:
                most, least = (
                    max(_greatest(each, box) for each in side)
                    for side in (options, map(Affine.negated, options))
                )
                box.lower[j], box.upper[j] = max(box.lower[j], -least), min(box.upper[j], most)

    spread()
    capped, was_open = np.zeros(len(box.lower), np.bool_), np.isinf([box.lower, box.upper])
    if wanted():
        cap(Inequalities.of(*with_rows(plain, switched).rows), plain.objectives * plain.signs[:, None], box)
        capped[:] = (was_open & np.isfinite([box.lower, box.upper])).any(axis=0)
        spread()
    is_feasible = not (box.lower > box.upper).any()
    if is_feasible and wanted():
        is_feasible = bound_by_lp(rows, box, sorted(wanted()), solver_units(plain.integer, plain.sizes()))
        spread()
    if is_feasible and wanted():
        was_open = np.isinf([box.lower, box.upper])
        cap_by_circuits(
            Inequalities.of(*with_rows(plain, switched).rows), plain.objectives * plain.signs[:, None], box
        )
        capped |= (was_open & np.isfinite([box.lower, box.upper])).any(axis=0)
        spread()
    if not is_feasible:  # any big M will do, as the plain rows have no solution
        box.lower[:] = box.upper[:] = np.clip(0, plain.lower, plain.upper)
    box.lower[:] = np.where(box.lower == plain.lower, box.lower, -_rounded_up(-box.lower))
    box.upper[:] = np.where(box.upper == plain.upper, box.upper, _rounded_up(box.upper))
    return capped


def _rounded_up(values: Floats) -> Floats:
    """To whole numbers, or to powers of ten below one, so that they put no variable on a finer grid."""
    is_small = (values > 0) & (values < 1)
    return np.where(
        is_small, 10 ** np.ceil(np.log10(np.where(is_small, values, 1).clip(1e-6))), np.ceil(values)
    )


def _with_big_m(row: Constraint, box: Box, names: Sequence[str]) -> Constraint:
    excess, terms = _greatest(row.body, box) - row.upper, row.body.terms
    if not excess <= LARGEST_M * max(map(abs, terms.values()), default=1):
        j = max(terms, key=lambda j: _greatest(Affine({j: terms[j]}), box))
        raise ModelError(
            f"constraint '{row.name}' cannot be made linear: variable '{names[j]}' needs "
            f"{'an upper' if terms[j] > 0 else 'a lower'} bound of under {LARGEST_M:g} in size, and none "
            "follows from the other constraints. Give it one"
        )
    is_exact = all(value % 1 == 0 for value in (excess, row.upper, *terms.values()))
    margin = 0.0 if is_exact else 1e-12 * abs(row.upper) + 1e-9 * abs(excess)
    big_m = float(_rounded_up(np.array(max(excess + margin, 0))))
    body = row.body
    for switch in row.switches:
        body = body.plus(switch.is_on, big_m)
    # In decimals, since the sum of the floats could stand for another number.
    side = Fraction(repr(float(row.upper))) + Fraction(repr(big_m)) * sum(each.value for each in row.switches)
    return Constraint(row.name, Affine(body.terms), -math.inf, float(side))
