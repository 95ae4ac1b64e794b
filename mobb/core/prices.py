"""The price of each kind of work, in units of about a microsecond.

Every adaptive choice reads the sum of these and never the time, so a seed repeats a run.
benchmarks/prices.py says how far they are from measured time.
"""

from typing import NamedTuple


class Price(NamedTuple):
    """A fixed part, and a rate for each of up to three sizes. The comment beside each price names those."""

    fixed: float
    first: float = 0.0
    second: float = 0.0
    third: float = 0.0

    def of(self, first: float = 0, second: float = 0, third: float = 0) -> float:
        return self.fixed + self.first * first + self.second * second + self.third * third


# LPs
LP_BUILD = Price(20, 0.15, 0.5)  # entries added, rows or columns added
LP_CALL = Price(25, 0.5, 0.15, 0.01)  # rows, columns, entries
LP_PIVOTS = Price(0, 1.5, 0.03, 0.005)  # pivots, and those times the rows (up to 500) and times the entries
WEIGHTED_SUM = Price(25, 0.015)  # columns
FIRST_ORDER = Price(100, 0.0025)  # steps times the entries, rows and columns
HIGHS_LP = Price(400, 0.5, 0.05)  # rows and columns, entries
HIGHS_PIVOTS = Price(0, 8, 0.005, 0.002)  # pivots, and those times the rows and times the entries
PROBE = Price(500, 0.25)  # entries
MIX = Price(150, 0.02)  # entries of the rows and of the solutions that are mixed
ENVELOPE_POINT = Price(20, 5)  # new facets
BENDERS_CUT = Price(25, 0.001)  # entries
ROOT_CUTS = Price(50_000, 40, 300)  # entries, rows and columns
DESIGN_STEP = Price(60, 0.005)  # zones times planes
SUBPROBLEM = Price(80, 0.02)  # entries

# Zones and planes
NEW_POINTS = Price(0, 3)  # points
ZONE_CORNERS = Price(8, 0.03)  # zones
ZONE_ORDER = Price(15, 0.15)  # zones
ZONE_SLACKS = Price(3, 0.002)  # zones times planes
NEXT_CORNER = Price(8, 0.005)  # zones
REPRICING = Price(10, 0.003)  # planes times the columns and entries
NEW_PLANE = Price(25)

# Nodes
NODE = Price(120)
PROPAGATION = Price(8, 0.01)  # entries
FIXING = Price(10, 0.1)  # columns
BRANCHING = Price(200)
ADDED_ROWS = Price(400)
SEPARATION = Price(300, 10)  # rows
LAZY_CHECK = Price(0, 30)  # solutions

# Engines
DIFFICULTY = Price(60)
ENUMERATION = Price(120, 0.03, 0.1, 0.05)  # entries of its lists, zones, ticks
PARTS = Price(60, 0.002)  # ticks
PARTS_SETUP = Price(400, 0.06)  # options times planes
LAYER = Price(400, 0.02)  # values in the labels of a decision diagram
PAIRS = Price(100, 0.02)  # values in their sums
DOMINANCE_INDEX = Price(150, 0.03, 0.004)  # values, and those times the levels of its tree
DOMINANCE = Price(10, 0.002, 0.005)  # steps, values
MIP = Price(8000, 15, 100)  # columns and entries, nodes
MIP_PIVOTS = Price(0, 35, 0.01)  # pivots, and those times the columns and entries
MIP_PROOF = Price(10_000, 13, 4.6)  # columns, entries; a proof is a MIP that is run to its end
MIP_PROOF_LPS = Price(0, 33, 0.03)  # LPs, and those times the entries
MIP_PROOF_PIVOTS = Price(0, 39, 22, 0.02)  # pivots, those of strong branching, and both times the rows
FAILED_MIP = Price(10_000)
HIGHS_LOAD = Price(40_000)
HIGHS_CALL = Price(1500, 10)  # pivots
HIGHS_LOOK = Price(100, 0.55)  # entries; it looks at us once for each round of cuts, dive or node
HIGHS_ROOT_LOOK = Price(2000, 4)  # rows; the first looks cost this much more
MIXED_ROOT_LOOK = Price(1000, 1.5, 0.1, 10)  # rows, entries, integers; the same on a mixed model
MIXED_NODE = Price(150, 0.3, 0.01)  # rows, entries
GUROBI_CALL = Price(2000, 2, 0.1)  # columns, entries
GUROBI_SEARCH = Price(0, 1.8e6)  # its own units of work
CP_SAT_LOAD = Price(150_000)
CP_SAT_BUILD = Price(500, 3, 0.1)  # rows, columns and entries
CP_SAT_CALL = Price(1600, 4, 5.7, 0.1)  # columns, rows, entries
CP_SAT_PRESOLVE = Price(900, 2, 400)  # entries, variables that are not binary
CP_SAT_SEARCH = Price(0, 950_000, 15, 0.0003)  # its deterministic time, pivots, and those times the entries
CP_SAT_STEPS = Price(0, 1.5, 4, 0.1)  # branches, conflicts, propagations of bounds
NATIVE_CHECK = Price(300, 0.15)  # solutions times entries
NATIVE_CHOICES = Price(2000, 3)  # entries
NATIVE_MOVE = Price(1000, 0.3)  # entries
LEARNING_LOAD = Price(15_000)
LEARNING_BUILD = Price(400, 0.12)  # terms or literals
LEARNING = Price(40, 0.005)  # ticks
LEARNING_BOX = Price(250)
REDUCED_QUESTION = Price(1000, 0.25)  # entries
SHORTFALLS = Price(200, 0.3, 0.006)  # zones, and those times the fences
LEAF = Price(20, 0.004)  # zones times its planes
LEAF_STEP = Price(400, 10)  # vertices
LEAVES = Price(300, 3)  # leaves
ENGINE_TURN = Price(300, 0.2)  # open zones

# Heuristics
VECTOR_PASSES = Price(
    0, 8, 0.002
)  # passes over a vector and the rows, and those times the columns and entries
SUBMISSION = Price(20, 0.003)  # entries of the solutions
PAIR_DRAW = Price(8)
RELINKING_STEP = Price(70, 1)  # neighbours
LOCAL_SEARCH = Price(40, 0.005, 0.6)  # ticks, neighbours
GROUPS = Price(100, 0.3)  # zones
MOVES = Price(400, 0.02, 0.003, 0.001)  # entries of the model, of the pairs of solutions, and of the moves
RECOMBINATION = Price(120, 0.0003, 0.4, 0.5)  # words of bits, candidates, promising ones
ROUNDING = Price(400)
EXCURSION = Price(120, 0.04, 0.005)  # columns, entries
WALK = Price(30, 0.005)  # ticks
WALK_START = Price(150, 0.01)  # columns and entries
NEWEST_POINTS = Price(50, 0.003)  # entries of their solutions
FRESH_POINTS = Price(200, 0.5)  # known points
VOLUME = Price(0, 1.5)  # known points
NEIGHBOURHOOD = Price(500, 0.3)  # known points
NEIGHBOURHOOD_STEP = Price(25)

# Work that was priced elsewhere, such as in another process
ELSEWHERE = Price(0, 1)  # its work
