"""One self-contained HTML page, in which all text is escaped."""

import base64
from dataclasses import dataclass, field

import jinja2

from cm_bench.report._table import Best, Table


@dataclass
class Picture:
    title: str
    note: str
    png: bytes

    @property
    def source(self) -> str:
        return "data:image/png;base64," + base64.b64encode(self.png).decode()


@dataclass
class Page:
    title: str
    alerts: list[str] = field(default_factory=list)
    paragraphs: list[str] = field(default_factory=list)
    sections: list[Table | Picture] = field(default_factory=list)

    def html(self) -> str:
        environment = jinja2.Environment(
            loader=jinja2.PackageLoader("cm_bench.report"), autoescape=True, trim_blocks=True, lstrip_blocks=True
        )
        environment.tests["best"] = lambda cell: isinstance(cell, Best)
        environment.tests["picture"] = lambda section: isinstance(section, Picture)
        return environment.get_template("page.html").render(page=self)
