"""NLSM: the population that Lei and Candès (2021) built on Carvalho et al. (2019)."""

from functools import lru_cache, partial
from pathlib import Path

import numpy as np

from cm_bench.datasets._download import DownloadedDataset, RemoteFile
from cm_bench.datasets._noise import optimal_length
from cm_bench.datasets._sample import Sample


class Nlsm(DownloadedDataset):
    """Each run draws new outcomes and treatments for the same 8,312 students."""

    files = (
        RemoteFile(
            "nlsm/NLSM_simul.RData",
            "57393680629622e53274b65bb805bdee1dab73d062e12c33d3977f45990a8c2e",
            (
                "https://raw.githubusercontent.com/lihualei71/cfcausalPaper/"
                "835f351d8b7a5b904a26dc0fc7b5279815364596/data/NLSM_simul.RData",
            ),
        ),
    )

    def sample(self, run: int, rng: np.random.Generator) -> Sample:
        people = _load(self.folder / self.files[0].path)
        size = len(people["X"])
        sigma0, sigma1 = 0.5 * people["IQR0"], 0.5 * people["IQR1"]
        return Sample(
            X=people["X"],
            y0=people["EY0"] + sigma0 * rng.normal(size=size),
            y1=people["EY0"] + people["Etau"] + sigma1 * rng.normal(size=size),
            treatment=rng.random(size) < people["ps"],
            cate=people["Etau"],
            propensity=people["ps"],
            optimal_length=partial(optimal_length, "gaussian", 0.0, sigma0, sigma1),
        )


@lru_cache(maxsize=1)
def _load(path: Path) -> dict[str, np.ndarray]:
    import rdata

    return {str(name): np.asarray(values, dtype=float) for name, values in rdata.read_rda(path)["data"].items()}
