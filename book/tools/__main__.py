"""The entry point that the Makefile calls."""

import argparse
import sys
from pathlib import Path

from tools.versions import require_jupyter_book_1

_JOBS = "book stage notebooks pdf data figure figures compare sweep"


def _run(given: argparse.Namespace) -> None:
    # These take seconds to import, and Ctrl-C may come meanwhile.
    from chargerisk.book import acn
    from tools import compare, pdf, regenerate, site, sweep

    # A form on GitHub, like `make SET=`, gives an empty text for a setting that is left out.
    set_name, out = given.set or "as-run", Path(given.out or "my-figures").expanduser()
    match given.job:
        case "book":
            site.build(set_name)
        case "stage":
            site.stage(set_name)
        case "notebooks":
            site.copy_notebooks(set_name, out)
        case "pdf":
            pdf.print_book()
        case "data":
            acn.fetch()
        case "figure":
            regenerate.one_figure(given.figure, out, set_name, given.values)
        case "figures":
            regenerate.all_figures(given.part or "all", out, set_name, given.values)
        case "sweep":
            sweep.sweep(given.figure, given.over, out, set_name, given.values)
        case "compare":
            sys.exit(0 if compare.compare(given.base, out, given.tolerance) else 1)


def main() -> None:
    """Run the job that the command line names."""
    parser = argparse.ArgumentParser(prog="tools")
    parser.add_argument("job", choices=_JOBS.split())
    parser.add_argument("--set", default="", help="a stored parameter set, or a YAML file")
    parser.add_argument("--figure", default="", help="the figure's name or number")
    parser.add_argument("--part", default="", help="the part of the book to draw")
    parser.add_argument("--out", default="", help="the folder to write to, or to compare")
    parser.add_argument("--with", dest="values", default="", help="name=value pairs")
    parser.add_argument("--over", default="", help="name=[values] pairs to sweep")
    parser.add_argument("--base", default="", help="the folder to compare with")
    parser.add_argument("--tolerance", default="", help="the relative difference to allow")
    given = parser.parse_args()
    if given.job in ("book", "stage", "pdf"):
        require_jupyter_book_1()
    from chargerisk import InputError
    from tools.running import ChapterFailed

    try:
        _run(given)
    except (InputError, ChapterFailed, OSError) as error:
        sys.exit(f"error: {error}")


if __name__ == "__main__":
    try:
        main()
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        sys.exit(130)
