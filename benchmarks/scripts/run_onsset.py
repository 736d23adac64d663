"""Calibrate and plan in OnSSET's own environment: run_onsset.py SPECS SETTLEMENTS OUT"""

import sys
from pathlib import Path

from onsset.runner import calibration, scenario

if __name__ == "__main__":
    specs, settlements, out = sys.argv[1:]
    calibrated_specs, calibrated = str(Path(out, "specs.xlsx")), str(Path(out, "calibrated.csv"))
    calibration(specs, settlements, calibrated_specs, calibrated)
    scenario(calibrated_specs, calibrated, str(Path(out, "results")), str(Path(out, "summary")))
