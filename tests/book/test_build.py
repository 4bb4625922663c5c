"""The build runs only what has changed, never shows a stale result, and refuses a wrong set-up."""

from importlib.metadata import PackageNotFoundError
from types import SimpleNamespace

import nbformat
import pytest
from tools import cache, chapters, repository, running, versions

import chargerisk as cr

CHAPTER = """# Title

Some text.

```{code-cell}
:tags: [parameters]

runs = 1
scenario = "workplace"
```

```{code-cell}
draw = "NAME"
```
"""


@pytest.fixture
def build(monkeypatch, tmp_path):
    """A book of two chapters, and a stand-in for papermill that draws its values in a figure."""

    def run_all(jobs):
        for position, (chapter, values) in enumerate(jobs):
            ran.append(chapter.name)
            notebook = chapter.notebook()
            name = notebook.cells[-1].source.split('"')[1]
            made = {"chargerisk": {"figure": name, "drawn_by": ""}}
            notebook.cells[-1].outputs = [nbformat.v4.new_output("display_data", {}, metadata=made)]
            if values:
                tags = {"tags": ["injected-parameters"]}
                notebook.cells.insert(2, nbformat.v4.new_code_cell(str(values), metadata=tags))
            yield position, running.Outcome(notebook, {f"{name}.svg": str(values).encode()})

    def again(file="a.md", old="", new="", **values):
        (tmp_path / file).write_text((tmp_path / file).read_text().replace(old, new))
        ran.clear()
        first, second = cache.outcomes(
            {chapters.Page("a"): values, chapters.Page("b"): {}}
        ).values()
        figures = {name[:-4]: text.decode() for name, text in (first.files | second.files).items()}
        return SimpleNamespace(ran=ran[:], cells=first.notebook.cells, figures=figures)

    ran = []
    for name in "ab":
        (tmp_path / f"{name}.md").write_text(CHAPTER.replace("NAME", f"plot-{name}"))
    (tmp_path / "library").mkdir()
    (tmp_path / "library/code.py").write_text("one")
    monkeypatch.setattr(chapters, "BOOK", tmp_path)
    monkeypatch.setattr(cache, "run_all", run_all)
    monkeypatch.setattr(cache.acn, "FOLDER", tmp_path / "library/acn")
    monkeypatch.setattr(cache, "FOLDER", tmp_path / "cache")
    monkeypatch.setattr(cache, "INPUTS", [tmp_path / "library"])
    monkeypatch.setattr(cache, "distributions", list)
    assert again().ran == ["a", "b"]
    return again


def test_an_edit_to_the_text_runs_nothing_and_is_shown(build):
    build(runs=2)
    done = build("a.md", "Some text.", "New text.\n\n+++\n\nMore.", runs=2)
    assert done.ran == [] and done.figures == {"plot-a": "{'runs': 2}", "plot-b": "{}"}
    assert "New text." in done.cells[0].source
    assert done.cells[3].source == "{'runs': 2}" and done.cells[4].outputs


def test_an_edit_to_the_code_runs_that_chapter_and_drops_its_old_figure(build):
    done = build("a.md", "plot-a", "plot-c")
    assert done.ran == ["a"] and done.figures.keys() == {"plot-b", "plot-c"}


def test_other_values_run_the_chapter_and_the_old_values_bring_back_the_old_figure(build):
    assert build(runs=2).ran == ["a"]
    done = build()
    assert done.ran == [] and done.figures["plot-a"] == "{}"


def test_an_edit_to_the_library_or_another_package_runs_every_chapter(build, monkeypatch):
    assert build("library/code.py", "one", "two").ran == ["a", "b"]
    monkeypatch.setattr(cache, "distributions", lambda: [SimpleNamespace(name="a", version="1")])
    assert build().ran == ["a", "b"]


def test_fetching_the_logs_runs_nothing_again(build):
    cache.acn.FOLDER.mkdir()
    (cache.acn.FOLDER / "log.csv").write_text("rows")
    assert build().ran == []


def test_the_library_and_the_data_are_both_in_the_key():
    assert {chapters.ROOT / "src/chargerisk", chapters.ROOT / "data"} <= set(cache.INPUTS)


def test_a_chapter_that_reads_a_readers_file_always_runs(build):
    assert [build(scenario="mine.toml").ran for _ in range(2)] == [["a"], ["a"]]


def test_a_damaged_entry_is_not_used(build):
    (stored,) = cache.FOLDER.glob("b/*/plot-b.svg")
    stored.write_text("damaged")
    done = build()
    assert done.ran == ["b"] and done.figures["plot-b"] == "{}"


@pytest.mark.parametrize(("found", "said"), [("2.1.0", "version 2.1.0 is"), (None, "it is not")])
def test_another_jupyter_book_is_refused(monkeypatch, found, said):
    def version(name):
        if not found:
            raise PackageNotFoundError(name)
        return found

    versions.require_jupyter_book_1()
    monkeypatch.setattr(versions, "version", version)
    with pytest.raises(SystemExit, match=f"needs Jupyter Book 1, and {said} installed"):
        versions.require_jupyter_book_1()


def test_the_repository_comes_from_github_actions_or_a_setting_and_is_never_guessed(monkeypatch):
    monkeypatch.setattr(repository.os, "environ", environment := {})
    assert repository.known() is None
    environment |= {"GITHUB_SERVER_URL": "https://github.com", "GITHUB_REPOSITORY": "o/n"}
    environment["GITHUB_SHA"] = "abc"
    assert repository.known().source("index") == "https://github.com/o/n/blob/abc/book/index.md"
    assert repository.known().binder("index") == (
        "https://mybinder.org/v2/gh/o/n/abc?urlpath=lab%2Ftree%2Fmy-notebooks%2Findex.ipynb"
    )
    assert f"--out {repository.NOTEBOOKS}\n" in (chapters.ROOT / "binder/postBuild").read_text()
    environment["REPOSITORY_URL"] = "https://example.org/o/n.git"
    assert repository.known().source("index") == "https://example.org/o/n/blob/HEAD/book/index.md"
    assert repository.known().binder("index") is None
    for wrong in "git@example.org:o/n.git", "https://me:word@example.org/o/n":
        environment["REPOSITORY_URL"] = wrong
        with pytest.raises(cr.InputError, match="REPOSITORY_URL: must have the form"):
            repository.known()
