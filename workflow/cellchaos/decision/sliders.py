"""What the report's sliders work on, and the order in which they matter."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from cellchaos.config.definition import Study
from cellchaos.decision.moves import best_move
from cellchaos.decision.what_if import WhatIf
from cellchaos.line.lines import Plan


@dataclass(frozen=True, eq=False)
class Sliders:
    what_if: WhatIf
    # For each input, the yield today with its tolerance halved, and with its mean at its best.
    when_halved: np.ndarray
    when_moved: np.ndarray

    @classmethod
    def of(cls, study: Study, what_if: WhatIf) -> Self:
        count = len(study.rows)
        halved = [what_if.pass_rates(Plan.halving(count, k))[0] for k in range(count)]
        moved = np.zeros(count)
        for k, allowed in enumerate(row.adjustments for row in study.rows.values()):
            if allowed.may_lower or allowed.may_raise:
                moved[k], _ = best_move(what_if, k, -allowed.may_lower, allowed.may_raise)
        return cls(what_if, np.array(halved), moved)
