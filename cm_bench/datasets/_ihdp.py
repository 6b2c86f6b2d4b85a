"""IHDP: Hill (2011), in the 100 realizations of Shalit, Johansson and Sontag (2017)."""

from functools import lru_cache, partial
from pathlib import Path

import numpy as np

from cm_bench.datasets._download import DownloadedDataset, RemoteFile
from cm_bench.datasets._noise import optimal_length
from cm_bench.datasets._sample import Sample

_SITES = (
    "https://www.fredjo.com/files",
    "https://raw.githubusercontent.com/AlaaLab/conformal-metalearners/"
    "49c538e9b64cdad4c4768fd3d6f5d13318d6ef62/data/IHDP",
)
_CHECKSUMS = {
    "ihdp_npci_1-100.train.npz": "750697c71b4f8d7a3aafff771b56a4ac4cd83ec649bf69afb04f8a5aee41a240",
    "ihdp_npci_1-100.test.npz": "a70a8acbcc4e8deb677cc9bf9e9dabeb17caaa37cdbb1d7ba06be7ffb929c41c",
}


class Ihdp(DownloadedDataset):
    """Run k is realization k, with its own train and test rows."""

    max_runs = 100
    files = tuple(
        RemoteFile(f"ihdp/{name}", checksum, tuple(f"{site}/{name}" for site in _SITES))
        for name, checksum in _CHECKSUMS.items()
    )

    def sample(self, run: int, rng: np.random.Generator) -> Sample:
        from sklearn.linear_model import LogisticRegression

        train, test = (_load(self.folder / file.path) for file in self.files)
        rows = {key: np.concatenate([train[key][..., run], test[key][..., run]]) for key in train}
        X, treated = rows["x"], rows["t"] == 1
        is_test = np.arange(len(X)) >= len(train["t"])
        propensity_model = LogisticRegression(max_iter=1000).fit(X[~is_test], treated[~is_test])
        unit = np.ones(len(X))
        return Sample(
            X=X,
            treatment=treated,
            y0=np.where(treated, rows["ycf"], rows["yf"]),
            y1=np.where(treated, rows["yf"], rows["ycf"]),
            cate=rows["mu1"] - rows["mu0"],
            propensity=propensity_model.predict_proba(X)[:, 1],
            test=is_test,
            optimal_length=partial(optimal_length, "gaussian", 0.0, unit, unit),
        )


@lru_cache(maxsize=2)
def _load(path: Path) -> dict[str, np.ndarray]:
    with np.load(path) as arrays:
        return {key: arrays[key] for key in ("x", "t", "yf", "ycf", "mu0", "mu1")}
