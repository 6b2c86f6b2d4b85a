"""Datasets with known effects. A dataset is a class whose `sample(run, rng)` returns a `Sample`."""

from cm_bench.datasets._sample import Sample

__all__ = ["Sample"]
