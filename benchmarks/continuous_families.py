"""Seeded mixed models whose fronts are far from convex, since fixed charges are much of each objective."""

from functools import partial

import numpy as np
from scipy import sparse

import mobb


def lot_sizing(items: int, periods: int, seed: int = 1) -> mobb.Problem:
    """Items share one line, with overtime. Columns: setups, lots, stocks, overtime. Cost against energy."""
    rng, cells = np.random.default_rng(seed), items * periods
    demand = (rng.uniform(20, 120, (items, periods)) * (rng.random((items, periods)) < 0.85)).round(1)
    hours, setup_hours = rng.uniform(0.8, 1.3, items).round(2), rng.uniform(10, 40, items).round()
    capacity = 1.15 * (hours @ demand).mean() + 0.45 * setup_hours.sum()
    still_needed = demand[:, ::-1].cumsum(axis=1)[:, ::-1].ravel()
    each, by_period = sparse.eye_array(cells), sparse.eye_array(periods)
    carried = sparse.kron(sparse.eye_array(items), sparse.eye_array(periods, k=-1)) - each
    matrix = sparse.block_array(
        [
            [None, each, carried, None],
            [-sparse.diags_array(still_needed), each, None, None],
            [
                sparse.kron(setup_hours[None], by_period),
                sparse.kron(hours[None], by_period),
                None,
                -by_period,
            ],
        ]
    )
    sides = (
        np.r_[demand.ravel(), np.full(cells + periods, -np.inf)],
        np.r_[demand.ravel(), np.zeros(cells), [capacity] * periods],
    )

    def per_item(low: float, high: float) -> np.ndarray:
        return rng.uniform(low, high, items).round(2).repeat(periods)

    tariff = np.tile(1 + 0.5 * np.sin(np.arange(periods)), items).round(2)
    cost = np.r_[per_item(40, 160), np.zeros(cells), per_item(1, 3), np.full(periods, 4.0)]
    energy = np.r_[per_item(200, 900), per_item(0.5, 1.5) * tariff, per_item(0.05, 0.3), np.zeros(periods)]
    whole = np.arange(len(cost)) < cells
    bounds = 0, np.where(whole, 1, np.inf)
    return mobb.Problem(
        [cost, energy],
        [(matrix, *sides)],
        bounds=bounds,
        integrality=whole,
        objective_names=["cost", "energy"],
    )


def shipping(depots: int, customers: int, seed: int = 1) -> mobb.Problem:
    """Each depot and lane in use has a fixed charge. Columns: depots, lanes, tonnes. Cost against CO2."""
    rng, lanes = np.random.default_rng(seed), depots * customers
    km = np.linalg.norm(
        rng.uniform(0, 600, (depots, 1, 2)) - rng.uniform(0, 600, (customers, 2)), axis=2
    ).round(1)
    demand = rng.lognormal(3, 0.5, customers).round(1)
    room = (3 * demand.sum() / depots * rng.uniform(0.6, 1.4, depots)).round()
    by_depot = sparse.kron(sparse.eye_array(depots), np.ones((1, customers)))
    matrix = sparse.block_array(
        [
            [None, None, sparse.kron(np.ones((1, depots)), sparse.eye_array(customers))],
            [-sparse.diags_array(room), None, by_depot],
            [None, -sparse.diags_array(np.tile(demand, depots)), sparse.eye_array(lanes)],
        ]
    )
    sides = np.r_[demand, np.full(depots + lanes, -np.inf)], np.r_[demand, np.zeros(depots + lanes)]
    cleanness = rng.uniform(0, 1, depots)
    cost = np.r_[room * (8 + 22 * cleanness), rng.uniform(30, 120, lanes), (0.05 * km).ravel()]
    co2 = np.r_[
        room * (22 - 20 * cleanness), (0.2 * km).ravel(), (0.03 * km * (1.5 - cleanness[:, None])).ravel()
    ]
    whole = np.arange(len(cost)) < depots + lanes
    bounds = 0, np.where(whole, 1, np.inf)
    return mobb.Problem(
        np.round([cost, co2], 2),
        [(matrix, *sides)],
        bounds=bounds,
        integrality=whole,
        objective_names=["cost", "co2"],
    )


FAMILIES = {
    "lots_10x12": partial(lot_sizing, 10, 12),
    "lots_15x20": partial(lot_sizing, 15, 20, 2),
    "shipping_8x150": partial(shipping, 8, 150),
    "shipping_12x150": partial(shipping, 12, 150, 2),
}
