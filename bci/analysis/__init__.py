"""Offline analyses after the published methods. Each takes recordings and gives a `Result`."""

from bci.analysis.kinds.behavior.analysis import behavior
from bci.analysis.kinds.encoding.analysis import encoding
from bci.analysis.kinds.lateralization.analysis import lateralization
from bci.analysis.kinds.phase.analysis import phase
from bci.analysis.kinds.synchrony.analysis import synchrony
from bci.analysis.result import Result

__all__ = ["Result", "behavior", "encoding", "lateralization", "phase", "synchrony"]
