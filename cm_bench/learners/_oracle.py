"""The benchmark's yardstick: conformal prediction on the true effects."""

from cm_bench._arrays import Floats
from cm_bench.learners._inputs import Observations
from cm_bench.learners._meta import ConformalMetaLearner
from cm_bench.learners._models import Predictor


class Oracle(ConformalMetaLearner):
    """A meta-learner whose `y` is the true individual effect, which no real dataset has."""

    def _uses_propensity(self) -> bool:
        return False

    def _uses_outcome_models(self) -> bool:
        return False

    def _targets(self, rows: Observations, models: list[list[Predictor]]) -> Floats:
        return rows.outcome
