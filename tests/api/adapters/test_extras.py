import sys
from importlib import import_module

import pytest

from tools.import_all import EXTRAS


@pytest.mark.parametrize("extra", EXTRAS)
def test_a_missing_library_is_an_error_that_names_the_extra(extra, monkeypatch):
    for name in list(sys.modules):
        if name.startswith(f"dikin.adapters.{extra}"):
            monkeypatch.delitem(sys.modules, name)
        elif name.split(".")[0] == extra:
            monkeypatch.setitem(sys.modules, name, None)
    monkeypatch.setitem(sys.modules, extra, None)
    with pytest.raises(ModuleNotFoundError, match=rf"pip install 'dikin\[{extra}\]'"):
        import_module(f"dikin.adapters.{extra}")
