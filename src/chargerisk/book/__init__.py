"""The code that the book's notebooks share. It needs the ``[notebook]`` extra.

It lives in the package so that a downloaded notebook runs from any folder.
"""

from chargerisk.book.claims import agrees, check
from chargerisk.book.page import equations, publish, quote, table
from chargerisk.book.populations import distribution, drivers, with_drivers
from chargerisk.book.prose import finish, plain_notebook, say, say_last
from chargerisk.book.start import begin, scenario, steady_scenario
from chargerisk.present.words import number

__all__ = [
    "agrees", "begin", "check", "distribution", "drivers", "equations", "finish", "number",
    "plain_notebook", "publish", "quote", "say", "say_last", "scenario", "steady_scenario", "table",
    "with_drivers",
]  # fmt: skip
