"""What the book's notebooks share. It needs the ``[book]`` extra.

It lives in the package so that a downloaded notebook runs from any folder.
"""

from chargerisk.book.page import begin, equations, publish, quote, scenario, table

__all__ = ["begin", "equations", "publish", "quote", "scenario", "table"]
