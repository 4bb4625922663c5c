"""Kernels that start together must not compete for a TCP port."""

import pytest
from tools import chapters, running

PAGE = """---
kernelspec: {name: python3, display_name: Python 3, language: python}
---

```{code-cell} python
:tags: [parameters]
spots = 1
```

```{code-cell} python
from ipykernel import get_connection_info

print(get_connection_info(unpack=True)["transport"])
```
"""
CHAPTER = chapters.Page("paper/transport").with_text(PAGE)


def printed(outcome):
    return outcome.notebook.cells[-1].outputs[0].text.strip()


@pytest.mark.slow
@pytest.mark.parametrize(("folder", "transport"), [(None, "ipc"), ("long" * 30, "tcp")])
def test_a_kernel_uses_unix_sockets_unless_their_path_is_too_long(
    folder, transport, tmp_path, monkeypatch
):
    if folder:
        (tmp_path / folder).mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / folder) if folder else "/tmp")
    ((_, outcome),) = running.run_all([(CHAPTER, {})])
    assert printed(outcome) == transport
