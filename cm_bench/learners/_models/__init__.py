"""Base models behind one interface: bind training rows once, then ask for a mean or for quantiles."""

from cm_bench.learners._models._interface import Band, Model, Predictor, Trainer
from cm_bench.learners._models._registry import MODEL_NAMES, resolve_model

__all__ = ["MODEL_NAMES", "Band", "Model", "Predictor", "Trainer", "resolve_model"]
