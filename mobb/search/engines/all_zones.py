"""One call for all zones: ask for any solution that beats every known point somewhere.

What the solver learns then serves every zone. It is the last step of P-minimal search (Soh, Banbara,
Tamura and Le Berre 2017), and pays when the front is complete and only the proof is left.
"""

import numpy as np

from mobb.backends.questions import Question
from mobb.search.open_zones import OpenZones
from mobb.search.protocols import Role, Traits

SOLVER = "clauses"
MOST_NAMED_ZONES = 2000  # with more, the question names the points alone, and covers closed zones again


class AllZones:
    name, traits = "cp-sat all zones", Traits(Role.ALL_AT_ONCE, SOLVER)

    def search_zones(self, zones: OpenZones) -> None:
        corners = zones.corners
        question = Question(
            np.zeros(corners.shape[1], np.int64),
            corners.max(axis=0),
            zones.work,
            beaten=zones.points - zones.shift,
            zones=corners if len(corners) <= MOST_NAMED_ZONES else None,
        )
        answer = zones.ask(SOLVER, question)
        zones.submit(zones.context.root.lift(answer.solutions))
        if answer.proven and len(answer.solutions) == 0:
            zones.close(corners)
