"""With no network and no data, the build makes all that it can and says what it left out."""

import pytest
from tools import chapters, data, figure

import chargerisk as cr
from chargerisk.book import acn


@pytest.fixture
def offline(monkeypatch):
    def fetch():
        raise cr.InputError("the ACN data could not be fetched")

    monkeypatch.setattr(acn, "fetch", fetch)


def test_only_the_sections_that_read_the_logs_are_cut(offline):
    pages, note = data.available(chapters.pages())
    assert not any(map(data.is_needed, pages))
    text = "".join(page.text for page in pages)
    for name, _ in set(figure.figures().values()):
        is_kept = f"figures/{name}.svg" in text
        assert is_kept != (f" {figure.short_name(name)}" in note.partition("Figures:")[2]), name
    assert "figures/profit-map.svg" in text and "figures/fig15-held-out.svg" not in text
    assert "could not be fetched" in note and "'A garage, tested on later months'" in note


def test_one_figure_needs_the_logs_only_if_it_comes_after_them(offline):
    assert data.is_cut(data.for_figure(*figure.find("profit-map")))
    with pytest.raises(cr.InputError, match="could not be fetched"):
        data.for_figure(*figure.find("held-out"))
