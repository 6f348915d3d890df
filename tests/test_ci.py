import runpy

import numpy as np
import pandas as pd
from support import REPOSITORY


def test_the_check_of_the_full_study_fails_tables_of_nan():
    index = pd.MultiIndex.from_product([range(3), ["capacity", *"abcdef"], range(50)])
    points = index.to_frame(index=False, name=["rate", "qoi", "point"])
    first_voltage = {"rate": 0.25, "qoi": "voltage", "point": 0, "input": "cathode.particle_radius"}
    tables = {
        "statistics": points.assign(mean=np.nan, std=np.nan, nominal=np.nan),
        "saltelli": pd.concat([points] * 19).assign(beyond_interval=np.nan),
        "samples": pd.DataFrame(np.nan, range(2000), [f"capacity_{k}" for k in range(3)]),
        "fits": pd.DataFrame({"duality_gap": [0, np.nan]}),
        "claims": pd.DataFrame({"verdict": ["differs"] * 40}),
        "failures": pd.DataFrame(),
        "sobol": pd.DataFrame([first_voltage | {"total": np.nan}]),
    }
    checks = runpy.run_path(str(REPOSITORY / ".ci/check_study.py"))["paper_checks"](tables)
    passed = [check for check, holds in checks.items() if holds]
    assert passed == ["3 rates × 7 quantities × 50 points", "no discharge failed"]
