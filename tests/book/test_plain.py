"""A downloaded notebook is an ordinary one, and its text follows its run."""

import nbformat
import numpy as np
import pytest
from check_install import raw_markup
from tools import chapters, figure, notebooks, plain, running
from tools.labels import Labels
from tools.markup import Converter

import chargerisk as cr
from chargerisk import book
from chargerisk.book import page, prose


@pytest.fixture(scope="module")
def labels():
    return Labels()


@pytest.mark.parametrize("chapter", chapters.chapters(), ids=lambda chapter: chapter.name)
def test_a_notebook_has_no_myst_and_all_of_its_chapters_code(chapter, labels):
    notebook = plain.notebook(chapter, labels=labels)
    nbformat.validate(notebook)
    code = [cell.source for cell in notebook.cells if cell.cell_type == "code"]
    own = [cell.source for cell in chapter.notebook().cells if cell.cell_type == "code"]
    assert [each for each in code[1:] if not each.startswith(("book.say", "book.finish"))] == own
    assert raw_markup("\n".join(cell.source for cell in notebook.cells)) == []
    assert sum("parameters" in cell.metadata.get("tags", ()) for cell in notebook.cells) == 1


@pytest.mark.parametrize(
    ("myst", "markdown"),
    [
        ("By {prf:ref}`paper-bounds`, {numref}`fig-3`.", "By Theorem 1, Fig. 7.2."),
        ("$$\nx\n$$ (level-cost)\n\nSee {eq}`level-cost`.", "$$\nx \\tag{1}\n$$\n\nSee Eq. 1."),
        ("{cite:t}`santoyo2020resource`", "Santoyo et al. (2020a)"),
        ("{cite:p}`pandit2018discount`", "(Pandit and Coogan, 2018)"),
        ("{term}`thinned <thinning>`", "thinned"),
        ("[the bounds](bounds), [it](https://a.b)", "the bounds (Chapter 6), [it](https://a.b)"),
        ("$[a](b)$ and `[a](b)`", "$[a](b)$ and `[a](b)`"),
        ("It is {glue:text}`kw:,.0f`.{claim}`so`", "It is <<kw:,.0f>>.<<claim so>>"),
        (
            "````{admonition} Solution\n:class: dropdown\n\n```python\na\n\nb\n```\n````",
            "<details><summary><b>Solution</b></summary>\n\n```python\na\n\nb\n```\n\n</details>",
        ),
        (
            "```{figure} ../figures/f.svg\n:name: fig-2\n:alt: A curve.\n\nRisk.\n```",
            "<<figure f: A curve.>>\n\n**Fig. 7.1.** Risk.",
        ),
    ],
)
def test_myst_becomes_markdown(myst, markdown, labels):
    assert "\n\n".join(Converter(chapters.Page("paper/choice"), labels).blocks(myst)) == markdown


@pytest.mark.parametrize("myst", ["{kbd}`a`", "```{tab-set}\n```", "{eq}`none`", "[a](none)"])
def test_what_cannot_be_converted_is_refused(myst, labels):
    with pytest.raises(cr.InputError, match=r"^paper/choice: "):
        list(Converter(chapters.Page("paper/choice"), labels).blocks(myst))


@pytest.mark.parametrize(
    ("value", "form", "shown"),
    [(-1234.5, ",.0f dollars", r"−\$1,234"), (np.nan, ".1%", "undefined"), ("a_b", "", r"a\_b")],
)
def test_a_value_reads_as_it_does_on_the_site(value, form, shown, monkeypatch):
    def keep(data, raw, metadata):
        outputs.append(nbformat.v4.new_output("display_data", data, metadata=metadata))

    outputs = []
    monkeypatch.setattr(page, "display", keep)
    monkeypatch.setattr(prose, "RUN", prose.Run())
    book.quote(it=value)
    cells = nbformat.v4.new_code_cell(outputs=outputs), nbformat.v4.new_markdown_cell()
    cells[1].source = f"{{glue:text}}`it:{form}`"
    on_the_site = notebooks.for_the_site(nbformat.v4.new_notebook(cells=list(cells))).cells[1]
    assert on_the_site.source == f'<span class="quoted">{shown}</span>'
    ((said, _),) = prose.RUN.outputs(f"<<it:{form}>>")
    assert said["text/markdown"] == prose.plain_dollars(shown)


def test_a_figures_description_says_when_it_is_for_other_inputs():
    text = nbformat.v4.new_markdown_cell("```{figure} f.svg\n:name: fig-f\n:alt: It falls.\n```")
    other = nbformat.v4.new_code_cell(metadata={"tags": ["injected-parameters"]})
    usual, changed = (
        notebooks.for_the_site(nbformat.v4.new_notebook(cells=cells)).cells[-1].source
        for cells in ([text], [other, text])
    )
    assert ":alt: It falls." in usual and ":alt: With the book's own inputs: It falls." in changed


def test_a_price_is_not_taken_for_mathematics():
    once = prose.plain_dollars(r"\$1 or \$2, $\$x$, `\$`")
    assert once == r"<span>\$</span>1 or <span>\$</span>2, $\$x$, `\$`" == prose.plain_dollars(once)


def test_a_sentence_is_marked_until_its_cell_is_run_again_and_every_check_holds():
    run = prose.Run()
    assert prose.UNCHECKED in run.mark("so")
    for holds in True, False, True:
        run.note("so", "So.", holds, execution=1)
    assert prose.UNTRUE in run.mark("so")
    run.note("so", "So.", True, execution=2)
    assert run.mark("so") == ""


def test_a_value_that_is_not_yet_quoted_is_refused():
    with pytest.raises(cr.InputError, match="'never_quoted' before a cell has quoted it"):
        book.say("<<never_quoted:g>>")


@pytest.mark.parametrize("holds", [True, False])
def test_the_site_marks_a_sentence_only_if_its_check_fails(holds):
    remark = {"chargerisk": {"claim": "Pigs fly.", "holds": holds, "name": "pigs"}}
    output = nbformat.v4.new_output("display_data", data={}, metadata=remark)
    check = nbformat.v4.new_code_cell(outputs=[output], metadata={"tags": ["remove-cell"]})
    text = nbformat.v4.new_markdown_cell("They fly.{claim}`pigs` Next.")
    _, shown = notebooks.for_the_site(nbformat.v4.new_notebook(cells=[check, text])).cells
    mark = "" if holds else f' <mark class="untrue">**{prose.UNTRUE}**</mark>'
    assert shown.source == f"They fly.{mark} Next."
    assert notebooks.false_claims(nbformat.v4.new_notebook(cells=[text, check]))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["paper/monte-carlo", "paper/choice"])
def test_the_outputs_in_a_download_are_those_that_running_it_gives(name, tmp_path):
    def shown(notebook):
        outputs = (output for cell in notebook.cells for output in cell.get("outputs", ()))
        kinds = "text/markdown", "text/latex", "image/png"
        return [
            each.get("text") or [each.data.get(kind, "").strip() for kind in kinds]
            for each in outputs
        ]

    class Download(chapters.Page):
        def notebook(self):
            return download

    chapter = chapters.Page(name)
    ((_, (executed, _)),) = running.run_all([(chapter, {})])
    download = plain.notebook(chapter, executed)
    expected = shown(download)
    assert shown(running._execute(Download(name), {}, tmp_path).notebook) == expected
    assert raw_markup(str(expected)) == []


@pytest.mark.parametrize("asked", ["28", "peak-price", "fig28-peak-price"])
def test_a_figure_is_found_by_its_number_or_its_name(asked):
    assert figure.find(asked) == ("fig28-peak-price", chapters.Page("beyond/going-elsewhere"))


def test_every_released_number_and_every_caption_finds_its_figure():
    assert all(figure.find(str(n))[0].startswith(f"fig{n}-") for n in range(1, 29))
    assert figure.find("7.2")[0] == "fig3-levels-power"


@pytest.mark.parametrize(
    ("asked", "hint"),
    [
        ("peak-prise", r"did you mean 'peak-price'\?$"),
        ("Levels_Power", r"did you mean 'levels-power'\?$"),
        ("29", r"did you mean 28, which is 'peak-price'\?$"),
        ("7.9", r"did you mean 7\.4, which is 'deadlines-power'"),
        ("", "no figure was named; .*profit-map"),
    ],
)
def test_an_unknown_figure_gets_one_line_with_the_nearest(asked, hint):
    with pytest.raises(cr.InputError, match=hint) as error:
        figure.find(asked)
    assert "\n" not in str(error.value)
