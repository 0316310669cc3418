import inspect
import runpy
from importlib import import_module
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
SCRIPT = runpy.run_path(str(ROOT / "scripts/make_reference.py"))


@pytest.mark.parametrize("page", SCRIPT["PAGES"])
def test_the_generated_pages_are_current(page):
    is_current = (ROOT / "docs" / page).read_text("utf-8") == SCRIPT["PAGES"][page]()
    assert is_current, "run `make reference`"


@pytest.mark.parametrize("ending", SCRIPT["PACKAGES"])
def test_every_public_function_and_class_says_what_it_does(ending):
    package = import_module(f"cpr_dl{ending}")
    things = {name: getattr(package, name) for name in package.__all__}
    assert things
    for name, thing in things.items():
        assert not inspect.ismodule(thing), f"a module hides {name}"
        if inspect.isfunction(thing) or inspect.isclass(thing):
            assert thing.__doc__ and not thing.__doc__.startswith(f"{name}("), name
