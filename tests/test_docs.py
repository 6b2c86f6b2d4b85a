"""The manual's examples run, and its links lead somewhere."""

import re
import shlex
from pathlib import Path

import pytest
from helpers import ROOT

from cm_bench.cli._arguments import parse
from cm_bench.harness._config import composer

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# Pages whose commands are small enough to run. The others' are parsed and composed.
RUN_COMMANDS = ("predict.md", "extending.md")


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(encoding="utf-8"), flags=re.DOTALL | re.MULTILINE)


def commands(code):
    lines = (shlex.split(line, comments=True) for line in code.replace("\\\n", " ").splitlines())
    return [words[1:] for words in lines if words[:1] == ["cm-bench"]]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples(page, cli):
    namespace, printed = {}, ""
    for language, code in blocks(page):
        if named := re.match(r"# (\S+\.(?:py|yaml))\n", code):
            Path(named[1]).parent.mkdir(parents=True, exist_ok=True)
            Path(named[1]).write_text(code, encoding="utf-8")
        elif language == "python":
            exec(code, namespace)
        elif language == "text" and page.name in RUN_COMMANDS:
            # Figures may move with a library's version; the words must not.
            assert re.sub(r"[-\d.,\s]+", " ", code).strip() in re.sub(r"[-\d.,\s]+", " ", printed)
        for words in commands(code) if language == "sh" else ():
            if page.name in RUN_COMMANDS:
                printed = cli(*words, *["n_jobs=1"] * ("--config-dir" in words)).out
            elif (arguments := parse(words)).module == "_sweep":
                with composer() as configs:
                    assert configs.jobs(arguments.overrides, multirun=arguments.multirun)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readme_shows_the_committed_table():
    def rows(page):
        lines = page.read_text(encoding="utf-8").splitlines()
        return [line.split("|")[1:-1] for line in lines if line.startswith(("| ihdp |", "| nlsm |"))]

    committed = [row[:2] + row[3:7] for row in rows(ROOT / "results/paper/table_3.md")]
    assert committed
    assert rows(ROOT / "README.md") == committed
