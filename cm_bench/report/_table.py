"""A table, and its CSV, Markdown and LaTeX forms."""

import math
import re
from dataclasses import dataclass

import pandas as pd

from cm_bench._spreadsheet import guard_frame

_LATEX = {
    **{character: "\\" + character for character in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "|": r"\textbar{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "[": "{[}", "]": "{]}", "*": "{*}", "†": r"\dag{}"},
    **{"±": r"$\pm$", "−": "$-$", "×": r"$\times$", "≤": r"$\le$", "≥": r"$\ge$", "∞": r"$\infty$"},
    **{"α": r"$\alpha$", "π": r"$\pi$", "ρ": r"$\rho$", "σ": r"$\sigma$", "τ": r"$\tau$", "√": r"$\surd$"},
    **{"₀": "$_0$", "₁": "$_1$"},
}
_LONG_TEXT = 60
_LINES_ON_A_PAGE = 40


class Best(str):
    """A cell to set in bold."""


@dataclass
class Table:
    """`rows` are for reading; `data` holds the same figures unrounded, for the CSV file."""

    title: str
    note: str
    header: list[str]
    rows: list[list[str]]
    data: pd.DataFrame | None = None

    def csv(self) -> str:
        data = pd.DataFrame(self.rows, columns=self.header) if self.data is None else self.data
        return guard_frame(data).to_csv(index=False, lineterminator="\n", float_format="%.6g")

    def markdown(self) -> str:
        def line(cells: list[str]) -> str:
            texts = (f"**{markdown_text(c)}**" if isinstance(c, Best) else markdown_text(c) for c in cells)
            return f"| {' | '.join(texts)} |"

        grid = [line(self.header), "|" + "---|" * len(self.header), *map(line, self.rows)]
        return "\n".join([f"## {markdown_text(self.title)}", "", markdown_text(self.note), "", *grid, ""])

    def latex(self) -> str:
        def line(cells: list[str]) -> str:
            texts = (rf"\textbf{{{_latex(c)}}}" if isinstance(c, Best) else _latex(c) for c in cells)
            return " & ".join(texts) + r" \\"

        widths = [max(map(len, column)) for column in zip(self.header, *self.rows, strict=True)]
        share = min(0.3, 0.7 / max(1, sum(width > _LONG_TEXT for width in widths)))
        columns = "".join(rf"p{{{share:.2f}\linewidth}}" if width > _LONG_TEXT else "l" for width in widths)
        # A tabular cannot break across pages: its last rows would be lost below the edge.
        is_long = sum(1 + max(map(len, row)) // _LONG_TEXT for row in self.rows) > _LINES_ON_A_PAGE
        kind, packages = ("longtable", "booktabs and longtable") if is_long else ("tabular", "booktabs")
        comment = f"% {' '.join(f'{self.title}. {self.note}'.split())}\n% Needs {packages}."
        top = [comment, rf"\begin{{{kind}}}{{{columns}}}", r"\toprule", line(self.header), r"\midrule"]
        top += [r"\endhead"] * is_long
        return "\n".join([*top, *map(line, self.rows), r"\bottomrule", rf"\end{{{kind}}}", ""])


def with_error(mean: float, error: float, *, signed: bool = False) -> str:
    """A mean and its standard error, to three or four digits."""
    if math.isnan(mean):
        return "–"
    if math.isinf(mean):
        return "∞" if mean > 0 else "−∞"
    size = max(abs(mean), 0 if math.isnan(error) else error)
    decimals = 3 if size <= 1 else 2 if size < 100 else 1
    if 0 < size < 0.01 and not signed:
        decimals = 2 - math.floor(math.log10(size))
    decimals += 0 < error < 0.5 * 10**-decimals
    text = f"{mean:{'+' if signed else ''}.{decimals}f}".replace("-", "−")
    return text if math.isnan(error) else f"{text} ± {error:.{decimals}f}"


def markdown_text(text: str) -> str:
    """Escape what Markdown or the HTML inside it would act on. An underscore within a word is plain."""
    return re.sub(r"[\\`*\[\]<>|&$~]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", " ".join(text.split()))


def _latex(text: str) -> str:
    return "".join(_LATEX.get(character, character) for character in " ".join(text.split()))
