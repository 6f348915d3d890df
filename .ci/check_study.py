"""What the full study must show after `snakemake reproduce`. It is too long for the tests."""

import sys

import cellchaos

tables = cellchaos.load_study(sys.argv[1]).tables
saltelli, claims = tables["saltelli"], tables["claims"]
checks = {
    "3 rates × 7 quantities × 50 points": len(tables["statistics"]) == 1050,
    "no discharge failed": tables["failures"].empty,
    "every BPDN solution is optimal on the whole basis": tables["fits"]["duality_gap"].max() < 1e-3,
    "total indices agree with Saltelli sampling": saltelli["beyond_interval"].max() < 0.01,
    "25 claims or more were judged": claims["verdict"].count() >= 25,
}
for check, holds in checks.items():
    print("ok    " if holds else "FAILED", check)
sys.exit(not all(checks.values()))
