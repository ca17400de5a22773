"""The manual's commands and snippets are run, page by page, each page in an empty folder.

```sh blocks hold geogrid commands, ```python blocks are executed, and ```toml blocks must be valid
parts of a study. A block with title="NAME" is written to that file, or with append="NAME" added to
it. ```text blocks are output, or commands that need a fresh machine or a cluster.
"""

import re
import shlex
import tomllib
from pathlib import Path

import pytest
from pydantic import ValidationError

from docs import make_study_page
from geogrid.cli.main import main
from geogrid.study.spec import Study

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r'^```(\w*)(?: (title|append)="([^"]+)")?\n(.*?)^```$', re.MULTILINE | re.DOTALL)
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)


def blocks(page):
    return BLOCK.findall(page.read_text(encoding="utf-8"))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::geogrid.GeogridWarning")
@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if any(block[0] in ("sh", "python") for block in blocks(page))],
    ids=lambda page: page.stem,
)
def test_commands_and_snippets_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "manual"}
    for language, action, file, text in blocks(page):
        if file:
            Path(file).parent.mkdir(parents=True, exist_ok=True)
            with Path(file).open("a" if action == "append" else "w", encoding="utf-8") as out:
                out.write(text)
        elif language == "python":
            exec(compile(text, page.name, "exec"), names)
        elif language == "sh":
            for line in text.replace("\\\n", " ").splitlines():
                program, *arguments = shlex.split(line, comments=True)
                with pytest.raises(SystemExit) as stop:
                    main(arguments)
                assert (program, stop.value.code) == ("geogrid", 0), line


@each_page
def test_study_fragments_are_valid(page):
    for language, _, file, text in blocks(page):
        assert file or language in ("sh", "python", "toml", "text", "math")
        if language == "toml" and not file:
            try:
                Study.model_validate(tomllib.loads(text))
            except ValidationError as error:
                pytest.fail(f"{text}\n{error}")


def anchors(page):
    titles = re.findall(r"^#+ (.*)", BLOCK.sub("", page.read_text(encoding="utf-8")), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


@each_page
def test_links_lead_somewhere(page):
    text = BLOCK.sub("", page.read_text(encoding="utf-8"))
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", text):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"


def test_the_study_page_is_that_of_the_schema():
    written = (ROOT / "docs" / "study.md").read_text(encoding="utf-8")
    assert written == make_study_page.page(), "run: python docs/make_study_page.py"


def test_every_key_is_described():
    fields = [(m, n, f) for m in make_study_page.tables() for n, f in m.model_fields.items()]
    assert [(model.__name__, name) for model, name, field in fields if not field.description] == []
