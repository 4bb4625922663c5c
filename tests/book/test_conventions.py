"""Every chapter follows the conventions in the guide's "Add a chapter". Nothing is run here."""

import ast
import builtins
import re
import symtable
from collections import Counter

import pytest
from tools import chapters, figure, notebooks

each_chapter = pytest.mark.parametrize("chapter", chapters.chapters(), ids=lambda c: c.name)
CLAIM = r"\{claim\}`([^`]+)`"


def tags(cell):
    return set(cell.metadata.get("tags", ()))


def is_python(cell):
    return cell.cell_type == "code" and not cell.source.startswith("%%")


def calls(cell, name):
    nodes = ast.walk(ast.parse(cell.source)) if is_python(cell) else ()
    return [n for n in nodes if isinstance(n, ast.Call) and ast.unparse(n.func) == f"book.{name}"]


def pattern(node):
    """A regular expression for the text that an expression may give."""
    if isinstance(node, ast.Constant):
        return re.escape(node.value)
    return "".join(map(pattern, node.values)) if isinstance(node, ast.JoinedStr) else ".+"


def name_of(check):
    given = check.args[2:] + [each.value for each in check.keywords if each.arg == "name"]
    return pattern(given[0]) if given else ""


def prose(cells):
    return "\n\n".join(cell.source for cell in cells if cell.cell_type == "markdown")


def unmarked_checks(cells):
    return [
        ast.unparse(check.args[1])
        for position, cell in enumerate(cells)
        for check in calls(cell, "check")
        if "remove-cell" in tags(cell)
        and not any(
            re.fullmatch(name_of(check), name)
            for name in re.findall(CLAIM, prose(cells[position:]))
        )
    ]


def used_too_early(cells):
    """The claims and the values that a sentence uses before any cell has given them.

    The names in `book.quote(**values)` are known only in a run, so the build checks those.
    """
    checked, quoted, early = [], set(), []
    for cell in cells:
        checked += map(name_of, calls(cell, "check"))
        quoted |= {each.arg for call in calls(cell, "quote") for each in call.keywords}
        claims = re.findall(CLAIM, prose([cell]))
        early += [name for name in claims if not any(re.fullmatch(p, name) for p in checked)]
        values = re.findall(r"\{glue:text\}`([^`:]+)", prose([cell]))
        early += [name for name in values if not quoted & {name, None}]
    return early


def names_in(cell):
    """The global names that a cell reads before it sets them, that it sets, and that it imports."""
    read, made, imported = set(), set(), set()
    for statement in ast.parse(cell.source).body:
        top = symtable.symtable(ast.unparse(statement), "cell", "exec")
        here = {s.get_name() for s in top.get_symbols() if s.is_assigned()}
        imported |= {s.get_name() for s in top.get_symbols() if s.is_imported()}
        tables, used = [top], set()
        for table in tables:
            tables += table.get_children()
            symbols = (s for s in table.get_symbols() if s.is_referenced())
            used |= {s.get_name() for s in symbols if table is top or s.is_global()}
        # From Python 3.12, a comprehension's own names are listed with those around it.
        loops = (node for node in ast.walk(statement) if isinstance(node, ast.comprehension))
        own = {n.id for loop in loops for n in ast.walk(loop.target) if isinstance(n, ast.Name)}
        used -= own
        is_simple = isinstance(statement, ast.Assign | ast.AugAssign)
        read |= used - made - (set() if is_simple else here)
        made |= here
    return read, made, imported


def hidden_names(cells):
    """The names that a visible cell uses, and that only a folded or removed cell defines."""
    known, hidden, found = set(dir(builtins)), set(), []
    for cell in filter(is_python, cells):
        read, made, imported = names_in(cell)
        known |= imported
        if "solution" in tags(cell):
            found += sorted(read & hidden - known)
        elif tags(cell) & {"hide-cell", "hide-input", "remove-cell", "remove-input"}:
            hidden |= made
        else:
            found += sorted(read & hidden - known)
            known |= made
    return found


@each_chapter
def test_every_removed_check_is_named_and_marks_a_sentence_below_it(chapter):
    assert unmarked_checks(notebooks.in_order_of_use(chapter.notebook().cells)) == []


@each_chapter
def test_every_value_and_claim_is_computed_above_its_sentence(chapter):
    assert used_too_early(notebooks.in_order_of_use(chapter.notebook().cells)) == []


@each_chapter
def test_a_visible_cell_uses_nothing_that_is_defined_out_of_sight(chapter):
    assert hidden_names(chapter.notebook().cells) == []


@each_chapter
def test_every_plot_is_a_figure_with_a_label_a_description_and_a_caption(chapter):
    cells = chapter.notebook().cells
    assert not re.findall(r"\{image\} \S*figures/\S+", prose(cells))
    shown = re.findall(r"(?ms)^`{3,}\{figure\} (\S+)\n((?::[^\n]*\n)*)(.*?)^```", prose(cells))
    for path, options, caption in shown:
        assert ":name: fig-" in options and ":alt: " in options and caption.strip(), path
    files = [path.rpartition("/")[2].removesuffix(".svg") for path, _, _ in shown]
    for call in (call for cell in cells for call in calls(cell, "publish")):
        assert any(re.fullmatch(pattern(call.args[1]), name) for name in files), ast.unparse(call)


def worded_by_hand(text):
    """The quoted values whose dollar sign, percent sign or counted noun is outside their form."""
    value, nouns = (
        r"\{glue:text\}`[^`]+`",
        "spots?|cars?|hours?|minutes?|days?|runs?|drivers?|cents?",
    )
    return re.findall(rf"\\\${value}|{value}%|{value}\s(?:{nouns})\b", text)


@each_chapter
def test_money_percentages_and_plurals_are_left_to_the_form(chapter):
    assert worded_by_hand(prose(chapter.notebook().cells)) == []


@each_chapter
def test_a_chapter_makes_no_parameter_a_uniform_distribution_by_itself(chapter):
    assert "Uniform(*" not in chapter.text


@each_chapter
def test_every_solution_has_code_that_checks_it(chapter):
    cells = chapter.notebook().cells
    code = [cell for cell in cells if "solution" in tags(cell)]
    assert len(code) == prose(cells).count("{admonition} Solution")
    assert all(calls(cell, "check") and "hide-cell" in tags(cell) for cell in code)


def test_no_two_figures_share_a_name():
    names = Counter(figure.short_name(name) for name, _, _ in figure._shown())
    assert [name for name, count in names.items() if count > 1] == []


def test_each_convention_can_be_broken():
    def cells(code, tag, after):
        page = chapters.Page("made-up")
        vars(page)["text"] = f"```{{code-cell}}\n:tags: [{tag}]\n\n{code}\n```\n\n{after}\n"
        return page.notebook().cells

    named = 'book.check(True, "So.", "so")'
    assert not unmarked_checks(cells(named, "remove-cell", "So.{claim}`so`"))
    assert unmarked_checks(cells(named, "remove-cell", "So."))
    assert unmarked_checks(cells('book.check(True, "So.")', "remove-cell", "So.{claim}`so`"))
    text = "{glue:text}`a:g` {glue:text}`b:g`{claim}`so`"
    assert used_too_early(cells("book.quote(a=1)", "remove-cell", text)) == ["so", "b"]
    assert len(worded_by_hand(r"\${glue:text}`a`, {glue:text}`b`%, {glue:text}`c` spots")) == 3
    visible = "```{code-cell}\ndef f(x):\n    return np.sum(hub, x)\n```"
    assert hidden_names(cells("import np\nhub = x = 1", "hide-cell", visible)) == ["hub"]
