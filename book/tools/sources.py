"""A Sphinx extension that links library names to the API page, and other code to its source."""

import inspect
import json
import pkgutil
import re
from collections.abc import Iterator
from functools import cache
from typing import Any

from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer
from sphinx.application import Sphinx

from tools import downloads
from tools.figure import short_name
from tools.site import MAKERS

_CALL = re.compile(
    r'(?<!<span class="o">\.</span>)<span class="n">(\w+)</span><span class="o">\.</span>'
    r'<span class="n">(\w+)</span>'
)
_PICTURE = re.compile(r'(<img [^>]*src="[^"]*_images/([\w-]+)\.svg"[^>]*>(?:\s*</a>)?)')
_SIGNATURE = re.compile(
    r'(?s)(<dt class="sig sig-object py" id="([\w.]+)">.*?)(<a class="headerlink")'
)
# A link or a heading is passed over. Otherwise this finds a dotted name in the code font.
_IN_PROSE = re.compile(
    r'(?s)<(a|h\d|dt)\b.*?</\1>|<code class="docutils literal notranslate"><span class="pre">'
    r"(?:cr\.|chargerisk\.)?(?P<name>[\w.]+)(?:\(\))?</span></code>"
)
_MAGIC = '<span class="o">%%</span><span class="k">bash</span>\n'
_API = "guide/api"
# On these pages, a name such as `assess` means the command.
_ABOUT_COMMANDS = "guide/tutorial guide/commands guide/your-log guide/scenario-file guide/speed"
_modules: set[str] = set()


@cache
def _locate(path: str) -> tuple[str, int] | None:
    """Return the module and line that define a dotted name, or None if it is not ours."""
    try:
        thing = pkgutil.resolve_name(path)
        thing = inspect.unwrap(getattr(thing, "fget", None) or getattr(thing, "func", thing))
        module = thing.__module__
        return (module, inspect.getsourcelines(thing)[1]) if "chargerisk" in module else None
    except (ImportError, AttributeError, TypeError, OSError):
        return None


def _link_up(app: Sphinx, page: str, template: str, context: Any, doctree: Any) -> None:
    """Add links to the names, figures and API signatures on one page."""
    if doctree is None:
        return
    makers = json.loads(MAKERS.read_text(encoding="utf-8"))

    def link(path: str, text: str, kind: str) -> str:
        if not (location := _locate(path)):
            return ""
        module, line = location
        _modules.add(module)
        address = context["pathto"](f"source/{module}")
        return f'<a class="{kind}" href="{address}#line-{line}" title="Source">{text}</a>'

    def to_api(name: str, text: str) -> str:
        if f"chargerisk.{name}" not in app.env.domaindata["py"]["objects"]:
            return ""
        address = f"{context['pathto'](_API).rstrip('#')}#chargerisk.{name}"
        return f'<a class="api-name" href="{address}" title="Its entry in the API">{text}</a>'

    def in_prose(match: re.Match[str]) -> str:
        name = match["name"]
        is_command = name and name.islower() and page in _ABOUT_COMMANDS.split()
        return (name and not is_command and to_api(name, match[0])) or match[0]

    def call(match: re.Match[str]) -> str:
        owner = {"cr": "chargerisk", "book": "chargerisk.book"}.get(match[1])
        path = f"{owner or 'chargerisk.book.' + match[1]}.{match[2]}"
        documented = match[1] == "cr" and to_api(match[2], match[0])
        return documented or link(path, match[0], "source-name") or match[0]

    def picture(match: re.Match[str]) -> str:
        if match[2] not in makers:
            return match[0]
        name = f'<code title="The name to give to make figure">FIG={short_name(match[2])}</code>'
        source = link(makers[match[2]] or "chargerisk", "source", "source-figure")
        files = downloads.links(match[2], context["pathto"])
        return f'{match[1]}<span class="about-figure">{files} {source} {name}</span>'

    def signature(match: re.Match[str]) -> str:
        return match[1] + link(match[2], "source", "source-api") + match[3]

    body = context["body"].replace(_MAGIC, f'<span class="cell-magic">{_MAGIC}</span>')
    body = _PICTURE.sub(picture, _CALL.sub(call, _IN_PROSE.sub(in_prose, body)))
    context["body"] = _SIGNATURE.sub(signature, body)


def _pages(app: Sphinx) -> Iterator[tuple[str, dict[str, str], str]]:
    """Yield a page of highlighted source code for each module that a link points to."""
    formatter = HtmlFormatter(linespans="line")
    for name in sorted(_modules):
        code = highlight(inspect.getsource(pkgutil.resolve_name(name)), PythonLexer(), formatter)
        body = f'<h1>{name}</h1><div class="source-page notranslate">{code}</div>'
        yield f"source/{name}", {"title": name, "body": body}, "page.html"


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("html-page-context", _link_up)
    app.connect("html-collect-pages", _pages)
    return {"parallel_read_safe": True, "parallel_write_safe": False}
