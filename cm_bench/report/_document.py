"""A folder of tables and figures, with the page that shows them all."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from cm_bench._files import atomic, write_text
from cm_bench.harness._results import StoredCell
from cm_bench.report._page import Page, Picture
from cm_bench.report._style import render
from cm_bench.report._table import Table, markdown_text

_MANIFEST = ".written"


class Document:
    """`stamp` is printed on every table and figure, as the label of a quick run is."""

    def __init__(self, folder: Path, title: str, stamp: str = "") -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self.folder, self.page, self._stamp = folder, Page(title, alerts=[stamp] if stamp else []), stamp
        self._written: list[str] = []

    def table(self, name: str, table: Table, *, csv_only: bool = False) -> None:
        if not table.rows:
            return
        table.note = f"{self._stamp} {table.note}".strip()
        self.write(f"{name}.csv", table.csv())
        if not csv_only:
            self.write(f"{name}.md", table.markdown())
            self.write(f"{name}.tex", table.latex())
            self.page.sections.append(table)

    def figure(self, name: str, figure: Figure | None, title: str, note: str) -> None:
        if figure is None:
            return
        if self._stamp:
            figure.suptitle(self._stamp, color="#D55E00")
        png = render(figure, "png")
        self.write(f"{name}.png", png)
        self.write(f"{name}.pdf", render(figure, "pdf"))
        self.page.sections.append(Picture(title, note, png))

    def write(self, name: str, content: str | bytes) -> None:
        with atomic(self.folder / name) as temporary:
            temporary.write_bytes(content.encode(errors="backslashreplace") if isinstance(content, str) else content)
        self._written.append(name)

    def markdown(self, name: str, tables: Sequence[Table]) -> None:
        """The page's opening text with some of its tables, for reading in a repository."""
        texts = [*self.page.paragraphs, *self.page.alerts]
        parts = [f"# {self.page.title}\n", *(markdown_text(text) + "\n" for text in texts)]
        self.write(name, "\n".join(parts + [table.markdown() for table in tables if table.rows]))

    def note_gaps(self, cells: Sequence[StoredCell], unavailable: dict[str, str]) -> None:
        """Say at the top what is missing from the figures."""
        families = defaultdict(list)
        for label, reason in unavailable.items():
            families[label.split()[0]].append(reason)
        for family, reasons in families.items():
            settings = f" ({len(reasons)} settings)" if len(reasons) > 1 else ""
            self.page.alerts.append(f"Not run: {family}{settings}. {reasons[0]}")
        if failed := sum(int((cell.runs["status"] != "ok").sum()) for cell in cells):
            self.page.alerts.append(f"{failed} run(s) failed and enter no mean. They are listed under Failed runs.")
        if missing := sum(cell.missing_runs for cell in cells):
            self.page.alerts.append(f"{missing} planned run(s) are unfinished. The same command completes them.")

    def finish(self, cells: Sequence[StoredCell]) -> Path:
        """Write the page, and remove the files of an earlier report that this one has not replaced."""
        self.table("failed_runs", _failures(cells))
        provenance = _provenance(cells)
        self.write("provenance.csv", provenance.csv())
        self.page.sections.append(provenance)
        self.write("report.html", self.page.html())
        manifest = self.folder / _MANIFEST
        for name in set(manifest.read_text().split() if manifest.exists() else ()) - set(self._written):
            (self.folder / Path(name).name).unlink(missing_ok=True)
        write_text(manifest, "\n".join(self._written) + "\n")
        return self.folder / "report.html"


def flat_provenance(cell: StoredCell) -> dict[str, Any]:
    facts = {name: cell.provenance.get(name) for name in ("format_version", "commit", "platform")}
    for group, prefix in (("versions", "version of"), ("code_checksums", "code of"), ("data_checksums", "data")):
        facts |= {f"{prefix} {name}": value for name, value in cell.provenance[group].items()}
    return facts | {"seed": cell.config["seed"]}


def _provenance(cells: Sequence[StoredCell]) -> Table:
    users = defaultdict(list)
    for cell in cells:
        options = {f"model {cell.labels['model']}": cell.config["model"]}
        options[f"learner {cell.labels['learner']}"] = cell.config["learner"]
        facts = flat_provenance(cell) | {"made on": cell.provenance["created"][:10]}
        for name, config in options.items():
            facts[name] = ", ".join(f"{key}={value}" for key, value in config.items() if key != "name")
        for name, value in facts.items():
            users[name, str(value)].append(cell.title)
    rows = [
        [
            name,
            value,
            "all" if len(titles) == len(cells) else "; ".join(titles) if len(titles) < 3 else str(len(titles)),
        ]
        for (name, value), titles in sorted(users.items(), key=lambda item: item[0][0].startswith("data "))
        if value
    ]
    return Table("Provenance", "What the cells were made with.", ["Item", "Value", "Cells"], rows)


def _failures(cells: Sequence[StoredCell]) -> Table:
    rows = [
        [cell.title, f"{alpha:g}", ", ".join(map(str, group["run"])), str(error)]
        for cell in cells
        for (alpha, error), group in cell.runs[cell.runs["status"] != "ok"].groupby(["alpha", "error"], dropna=False)
    ]
    return Table("Failed runs", "The same command tries them again.", ["Cell", "α", "Runs", "Error"], rows)
