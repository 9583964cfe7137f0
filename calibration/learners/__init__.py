"""The decoders that can be trained. A learner is made from training trials and sees no others."""

from bci.decoding.settings import DECODERS
from calibration.learners.base import Learner
from calibration.learners.default import DefaultLearner
from calibration.learners.textbook import IndexLearner, LdaLearner, MdmLearner, PlvSvmLearner

_IN_ORDER = (DefaultLearner, IndexLearner, LdaLearner, MdmLearner, PlvSvmLearner)
LEARNERS: dict[str, type[Learner]] = dict(zip(DECODERS, _IN_ORDER, strict=True))
