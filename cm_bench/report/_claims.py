"""The claims of the paper's section 5.2 and appendix C.3, each turned into checks on our results."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
import pandas as pd

from cm_bench.harness._tables import mean_and_error
from cm_bench.report._overview import misses_target, pooled
from cm_bench.report._paired import differences
from cm_bench.report._published import role
from cm_bench.report._table import Table, with_error

Check = tuple[bool, str]
_SETUPS = ("setup_a", "setup_b")
_REAL = ("ihdp", "nlsm")
_MAIN = _SETUPS + _REAL
_ACIC = "acic2016"
_UNBIASED = ("dr", "ipw")
_VALID_WCP = ("naive", "exact")
_VALID_RIVALS = ("ipw", *_VALID_WCP)
_WCP = (*_VALID_WCP, "inexact")
_NOTE = (
    "Each claim is split into checks. It reproduces if all hold, partly if some do. 'Lower' needs a paired "
    "difference beyond two standard errors; 'comparable' is within 10%; 'most' is over half; 'almost all' is 90%. "
    "The valid methods are dr, ipw, naive and exact. X is the formula of the paper's Table 1; each claim about it "
    "is also checked for t, which the released code computes in its place."
)


class _NotRunError(LookupError):
    """A check needs results that are not there."""


class _Evidence:
    def __init__(self, rows: pd.DataFrame, orders: pd.DataFrame) -> None:
        self._rows = rows[rows["runs_ok"] > 0].assign(role=lambda frame: frame["learner"].map(role))
        self._orders = orders

    def rows(self, family: str, method: str, alpha: float | None = 0.1) -> pd.DataFrame:
        chosen = self._rows[(self._rows["family"] == family) & (self._rows["role"] == method)]
        chosen = chosen if alpha is None else chosen[chosen["alpha"] == alpha]
        if chosen.empty:
            raise _NotRunError(family)
        return chosen

    def mean(self, family: str, method: str) -> pd.DataFrame:
        return pooled(self.rows(family, method), family)

    def orders(self, family: str, method: str) -> pd.DataFrame:
        datasets = self.rows(family, method)["dataset"]
        return self._orders[self._orders["dataset"].isin(datasets) & (self._orders["method"] == method)]

    def covers(self, family: str, method: str, *, expected: bool = True) -> Check:
        mean = self.mean(family, method)
        return bool(misses_target(mean).iloc[0]) != expected, f"{family} {method} covers {mean['coverage'].iloc[0]:.3f}"

    def conservative(self, family: str, method: str) -> Check:
        mean = self.mean(family, method).iloc[0]
        return mean["coverage"] - 2 * mean["coverage_se"] > 0.9, f"{method} covers {mean['coverage']:.3f}"

    def lower(self, family: str, metric: str, method: str, rival: str, alpha: float = 0.1) -> Check:
        cells = self.rows(family, method, alpha).merge(self.rows(family, rival, alpha), on="dataset")
        pairs = zip(cells["cell_x"], cells["cell_y"], strict=True)
        paired = [differences(ours.good_runs(alpha), theirs.good_runs(alpha))[metric] for ours, theirs in pairs]
        mean, error = mean_and_error(np.concatenate(paired))
        return (mean + 2 * error < 0, f"{family} {metric} {method} − {rival} {with_error(mean, error, signed=True)}")

    def comparable(self, family: str, metric: str, method: str, rival: str) -> Check:
        ours, theirs = (self.mean(family, name)[metric].iloc[0] for name in (method, rival))
        return abs(ours / theirs - 1) <= 0.1, f"{metric} {method} {ours:.2f}, {rival} {theirs:.2f}"

    def best_in(self, families: Sequence[str], metric: str, share: float) -> Check:
        valid = pd.concat([self.rows(family, name) for family in families for name in ("dr", *_VALID_RIVALS)])
        wins = valid.pivot(index="dataset", columns="role", values=metric).idxmin(axis=1) == "dr"
        return wins.mean() >= share, f"dr has the lowest {metric} in {wins.sum()} of {len(wins)}"

    def first_order(self, family: str, method: str, column: str = "first_order") -> Check:
        row = self.orders(family, method).iloc[0]
        return bool(row[column]), f"{family} {method}" + (f" α*={row['alpha_star']:.2f}" * (column == "first_order"))

    def first_order_in_runs(self, family: str, method: str) -> Check:
        share = self.orders(family, method)["first_order_share_of_runs"].iloc[0]
        return share >= 0.9, f"{family} {method} in {share:.0%} of runs"

    def first_order_in_most(self, method: str) -> Check:
        holds = pd.concat([self.orders(family, method) for family in (*_MAIN, _ACIC)])["first_order"]
        return holds.mean() > 0.5, f"{method} in {holds.sum()} of {len(holds)} datasets"

    def stronger_dominance(self) -> Check:
        ihdp, nlsm = (self.orders(family, "dr")["largest_cdf_gap"].iloc[0] for family in _REAL)
        return nlsm > ihdp, f"largest gap between the CDFs: nlsm {nlsm:.2f}, ihdp {ihdp:.2f}"

    def at_all_levels(self, family: str, method: str, *, covering: bool) -> Check:
        holds = misses_target(self.rows(family, method, None)) != covering
        return holds.all(), f"{family} {method} at {holds.sum()} of {len(holds)} levels"

    def lower_at_all_levels(self, family: str, metric: str, rival: str) -> Check:
        holds = [self.lower(family, metric, "dr", rival, a)[0] for a in self.rows(family, "dr", None)["alpha"]]
        return all(holds), f"{family} {metric} against {rival} at {sum(holds)} of {len(holds)} levels"

    def inconsistent_rmse(self) -> Check:
        (first, text), (second, other) = (self.lower(family, "rmse", "inexact", "dr") for family in _SETUPS)
        return first != second, f"{text}, {other}"


_Claim = Callable[[_Evidence, str], list[Check]]
# Each takes the evidence, and the learner that stands for X.
_SECTION_5_2: dict[str, _Claim] = {
    "DR and IPW scores dominate the oracle's in first order in most experiments": lambda e, x: [
        e.first_order_in_most(method) for method in _UNBIASED
    ],
    "They do so in Setups A and B, on average and in almost all runs": lambda e, x: [
        check(family, m) for check in (e.first_order, e.first_order_in_runs) for family in _SETUPS for m in _UNBIASED
    ],
    "They do so on IHDP and NLSM": lambda e, x: [e.first_order(family, m) for family in _REAL for m in _UNBIASED],
    "The oracle's scores dominate X's in first order": lambda e, x: [
        e.first_order(family, x, "reversed_first_order") for family in _MAIN
    ],
    "DR and IPW reach the target coverage": lambda e, x: [e.covers(f, m) for f in _MAIN for m in _UNBIASED],
    "X under-covers everywhere": lambda e, x: [e.covers(family, x, expected=False) for family in _MAIN],
    "Of the valid methods, DR is shortest and most accurate in most of the four main experiments": lambda e, x: [
        e.best_in(_MAIN, metric, 0.51) for metric in ("length", "rmse")
    ],
    "In Setups A and B, DR is shorter than naive and exact WCP": lambda e, x: [
        e.lower(family, "length", "dr", rival) for family in _SETUPS for rival in _VALID_WCP
    ],
    "In Setups A and B, DR has a lower RMSE than naive and exact WCP": lambda e, x: [
        e.lower(family, "rmse", "dr", rival) for family in _SETUPS for rival in _VALID_WCP
    ],
    "In Setups A and B, X has the lowest RMSE": lambda e, x: [
        e.lower(family, "rmse", x, rival) for family in _SETUPS for rival in (*_UNBIASED, *_WCP)
    ],
    "In Setups A and B, inexact WCP is calibrated and short": lambda e, x: [
        check for f in _SETUPS for check in (e.covers(f, "inexact"), e.lower(f, "length", "inexact", "dr"))
    ],
    "Inexact WCP's RMSE is inconsistent: it beats DR's in just one of Setups A and B": lambda e, x: [
        e.inconsistent_rmse()
    ],
    "At every target, DR and IPW cover": lambda e, x: [
        e.at_all_levels(family, method, covering=True) for family in _SETUPS for method in _UNBIASED
    ],
    "At every target, X under-covers": lambda e, x: [e.at_all_levels(f, x, covering=False) for f in _SETUPS],
    "At every target, DR is shorter and more accurate than naive and exact WCP": lambda e, x: [
        e.lower_at_all_levels(f, metric, rival)
        for metric in ("length", "rmse")
        for f in _SETUPS
        for rival in _VALID_WCP
    ],
    "On IHDP, DR is the shortest valid method and has a lower RMSE than every baseline": lambda e, x: [
        *(e.lower("ihdp", "length", "dr", rival) for rival in _VALID_RIVALS),
        *(e.lower("ihdp", "rmse", "dr", rival) for rival in _WCP),
    ],
    "On NLSM, DR falls behind naive and exact WCP": lambda e, x: [
        e.lower("nlsm", metric, rival, "dr") for metric in ("length", "rmse") for rival in _VALID_WCP
    ],
    "DR's scores lie further from the oracle's on NLSM than on IHDP": lambda e, x: [e.stronger_dominance()],
    "DR always beats IPW": lambda e, x: [
        e.lower(f, metric, "dr", "ipw") for f in _MAIN for metric in ("length", "rmse")
    ],
}
_APPENDIX_C_3: dict[str, _Claim] = {
    "On ACIC every method but X reaches the target coverage": lambda e, x: [
        *(e.covers(_ACIC, method) for method in (*_UNBIASED, *_WCP)),
        e.covers(_ACIC, x, expected=False),
    ],
    "Those methods are conservative": lambda e, x: [e.conservative(_ACIC, m) for m in (*_UNBIASED, *_WCP)],
    "DR and inexact WCP have comparable lengths": lambda e, x: [e.comparable(_ACIC, "length", "dr", "inexact")],
    "Both are shorter than IPW, naive and exact WCP": lambda e, x: [
        e.lower(_ACIC, "length", method, rival) for method in ("dr", "inexact") for rival in _VALID_RIVALS
    ],
    "Of the valid methods, DR has the lowest RMSE in almost all settings": lambda e, x: [
        e.best_in([_ACIC], "rmse", 0.9)
    ],
    "DR's RMSE is comparable to X's": lambda e, x: [e.comparable(_ACIC, "rmse", "dr", x)],
}


def claims_table(rows: pd.DataFrame, with_means: pd.DataFrame, orders: pd.DataFrame) -> Table:
    """`with_means` are the meta-learners' rows for score=absolute, which test one cause of a high RMSE."""
    swapped = pd.concat([with_means, rows]).drop_duplicates(["dataset", "learner", "alpha"])
    evidence = _Evidence(rows, orders), _Evidence(swapped, orders)
    sections = (("5.2", _SECTION_5_2), ("C.3", _APPENDIX_C_3))
    lines = [[name, text, *_judge(claim, *evidence)] for name, claims in sections for text, claim in claims.items()]
    return Table("Claims of the paper", _NOTE, ["Section", "Claim", "Verdict", "Evidence", "Cause"], lines)


def _judge(claim: _Claim, evidence: _Evidence, with_means: _Evidence) -> list[str]:
    try:
        checks, with_t = claim(evidence, "x"), claim(evidence, "t")
    except _NotRunError as missing:
        return ["not run", f"It needs {missing.args[0]}.", ""]
    verdict, text = _verdict(checks), " ".join(_sentences(checks))
    if with_t != checks:
        text += f" With t for X: {_verdict(with_t)}."
    if verdict == "reproduces":
        return [verdict, text, ""]
    if _verdict(with_t) == "reproduces":
        return [verdict, text, "The released code's X-learner is our t."]
    if _verdict(claim(with_means, "x")) == "reproduces":
        return [verdict, text, "It reproduces with score=absolute, which fits a mean where CQR takes a midpoint."]
    return [verdict, text, "Unknown."]


def _verdict(checks: list[Check]) -> str:
    held = sum(bool(holds) for holds, _ in checks)
    return "reproduces" if held == len(checks) else "partly" if held else "does not reproduce"


def _sentences(checks: list[Check]) -> Iterator[str]:
    for wanted, lead in ((False, "Fails"), (True, "Holds")):
        if texts := [text for holds, text in checks if bool(holds) == wanted]:
            yield f"{lead}: {'; '.join(texts)}."
