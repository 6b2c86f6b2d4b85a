"""One look for every figure, and one colour and marker for each method."""

import io
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

# From the colour-blind-safe sets of Okabe and Ito, and of Paul Tol.
_METHODS = {
    "dr": ("#0072B2", "o"),
    "ipw": ("#D55E00", "s"),
    "x": ("#009E73", "^"),
    "t": ("#56B4E9", "v"),
    "wcp_naive": ("#CC79A7", "D"),
    "wcp_exact": ("#E69F00", "P"),
    "wcp_inexact": ("#999933", "X"),
    "cfcausal_naive": ("#CC79A7", "d"),
    "cfcausal_exact": ("#E69F00", "h"),
    "cfcausal_inexact": ("#999933", "8"),
    "balanced": ("#332288", "p"),
    "cct": ("#882255", "<"),
    "oracle": ("#000000", "*"),
}
_SPARE_COLOURS = ("#117733", "#AA4499", "#44AA99", "#CC6677", "#777777")
_SPARE_MARKERS = ">H1234+x"
_SETTINGS = {
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "grid.color": "#e6e6e6",
    "legend.frameon": False,
    "pdf.fonttype": 42,
    "text.parse_math": False,  # A dollar sign in a user's name is a dollar sign.
}
AXIS_LABELS = {"coverage": "Coverage of the ITE", "length": "Mean interval length", "rmse": "RMSE of the CATE"}


def method_order(name: str) -> int:
    """Built-in learners in their usual order, then the user's, then the oracle."""
    return list(_METHODS).index(name) if name in _METHODS and name != "oracle" else 100 + (name == "oracle")


def palette(methods: Iterable[tuple[str, str]]) -> dict[str, dict[str, Any]]:
    """Styles for (label, learner name) pairs. Variants of one learner share its colour."""
    styles: dict[str, dict[str, Any]] = {}
    spare: dict[str, str] = {}
    for label, name in dict.fromkeys(methods):
        colour, marker = _METHODS.get(name, (None, None))
        colour = colour or spare.setdefault(name, _SPARE_COLOURS[len(spare) % len(_SPARE_COLOURS)])
        if marker is None or {"color": colour, "marker": marker} in styles.values():
            marker = _SPARE_MARKERS[len(styles) % len(_SPARE_MARKERS)]
        styles[label] = {"color": colour, "marker": marker}
    return styles


@contextmanager
def house_style() -> Iterator[None]:
    with matplotlib.rc_context(_SETTINGS), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def panels(rows: int, columns: int, width: float, height: float, **options: Any) -> tuple[Figure, Any]:
    figure = Figure(figsize=(width, height), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **options)


def log_if_wide(axes: Any, direction: str, values: Any, label: str) -> None:
    """Label an axis, and make it logarithmic where large values would flatten the rest."""
    finite = np.asarray(values, dtype=float)
    finite = finite[np.isfinite(finite) & (finite > 0)]
    axis = getattr(axes, f"{direction}axis")
    if len(finite) and (ratio := finite.max() / finite.min()) > 8:
        getattr(axes, f"set_{direction}scale")("log")
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if ratio < 60 else (1, 3) if ratio < 1000 else (1,)))
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axis.set_minor_formatter(NullFormatter())
        label += " (log scale)"
    axis.set_label_text(label)


def shared_legend(figure: Figure, columns: int) -> None:
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    figure.legend(list(entries.values()), list(entries), loc="outside lower center", ncols=columns)


def render(figure: Figure, kind: str) -> bytes:
    content = io.BytesIO()
    figure.savefig(content, format=kind, dpi=150, metadata={"CreationDate": None} if kind == "pdf" else None)
    return content.getvalue()
