"""Test a pyRiemann pipeline, then decode a live stream with it.

Usage: python examples/own_pipeline.py RECORDING [SECONDS]
"""

import sys

from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

import calibration

pipeline = make_pipeline(Covariances("oas"), TangentSpace(), LogisticRegression())
result = calibration.evaluate(pipeline, sys.argv[1], window=(0.5, 2.5))
print(result.summary, flush=True)

if len(sys.argv) > 2 and result.verdict == "control":
    for output in result.listen(duration_s=float(sys.argv[2])):
        if isinstance(output, calibration.DecodedTrial):
            print(f"Cue {output.cue}: decoded {output.side}, command {output.command}", flush=True)
