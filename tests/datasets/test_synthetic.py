import numpy as np
import pytest
from scipy import stats

from cm_bench.datasets._synthetic import SetupA, SetupB


def draw(kind=SetupB, **options):
    return kind(n=100_000, d=3, **options).sample(0, np.random.default_rng(0))


@pytest.mark.parametrize(("kind", "gamma"), [(SetupA, 1), (SetupB, 0)])
@pytest.mark.parametrize(("variant", "height"), [("released", 2), ("text", 1)])
def test_the_papers_formulas(kind, gamma, variant, height):
    sample = draw(kind, variant=variant)
    x1, x2, _ = sample.X.T
    mean1 = height**2 / (1 + np.exp(-12 * (x1 - 0.5))) / (1 + np.exp(-12 * (x2 - 0.5)))
    np.testing.assert_allclose(sample.cate, (1 - gamma) * mean1, atol=1e-12)
    np.testing.assert_allclose(sample.propensity, (1 + stats.beta.cdf(x1, 2, 4)) / 4)
    sigma1 = np.sqrt(-np.log(x1))
    noise = (sample.y1 - mean1) / sigma1, (sample.y0 - gamma * mean1) / (1 if variant == "released" else sigma1)
    np.testing.assert_allclose(np.cov(noise), np.eye(2), atol=0.02)
    assert stats.kstest(x1, "uniform").pvalue > 0.001
    assert sample.treatment.mean() == pytest.approx(sample.propensity.mean(), abs=0.005)


@pytest.mark.parametrize(
    ("noise", "law"), [("gaussian", stats.norm()), ("heavy", stats.t(3, scale=3**-0.5)), ("skewed", stats.expon(-1))]
)
@pytest.mark.parametrize("rho", [-1, 0, 0.6])
def test_noise_options_and_the_optimal_length(noise, law, rho):
    sample = draw(noise=noise, noise_correlation=rho, noise_ratio=3, propensity=0.05)
    sigma = np.sqrt(-np.log(sample.X[:, 0]))
    noise0, noise1 = sample.y0 / 3 / sigma, (sample.y1 - sample.cate) / sigma
    assert min(stats.kstest(values, law.cdf).pvalue for values in (noise0, noise1)) > 0.001
    assert stats.spearmanr(noise0, noise1)[0] == pytest.approx(6 / np.pi * np.arcsin(rho / 2), abs=0.01)
    ordered = np.sort(noise1 - 3 * noise0)
    np.testing.assert_allclose(
        sample.optimal_length(0.1) / sigma, (ordered[90_000:] - ordered[:10_000]).min(), rtol=0.02
    )


def test_correlated_covariates_stay_uniform():
    X = draw(covariate_correlation=0.8).X
    assert np.corrcoef(stats.norm.ppf(X.T))[0, 1] == pytest.approx(0.8, abs=0.01)
    assert stats.kstest(X[:, 1], "uniform").pvalue > 0.001
