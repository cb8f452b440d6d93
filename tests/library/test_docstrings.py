import doctest
import importlib
import inspect
import re
import sys

import pytest

LIBRARY = ["aifa.processes", "aifa.approximations", "aifa.error"]
PACKAGES = [*LIBRARY, "aifa.models", "aifa.models.topics"]


def is_function(thing):
    return inspect.isfunction(thing) or inspect.ismethod(thing)


def is_ours(thing):
    return getattr(thing, "__module__", "").startswith("aifa.")


def public_things(packages):
    """What the packages export, and the classes' public methods, inherited ones among them."""
    found = {}
    for package in map(importlib.import_module, packages):
        for name in package.__all__:
            thing = getattr(package, name)
            if callable(thing) and is_ours(thing):
                found[thing.__qualname__] = thing
            for method, member in inspect.getmembers(thing) if inspect.isclass(thing) else []:
                if not method.startswith("_") and is_function(member) and is_ours(member):
                    found[member.__qualname__] = member
    return found


THINGS = public_things(PACKAGES)
IN_LIBRARY = public_things(LIBRARY)


def sections(thing):
    summary, *rest = re.split(r"^(\w[\w ]*)\n-{3,}\n", inspect.getdoc(thing) or "", flags=re.M)
    return {"Summary": summary, **dict(zip(rest[::2], rest[1::2], strict=True))}


@pytest.mark.parametrize("name", THINGS)
def test_the_docstring_covers_the_signature(name):
    thing = THINGS[name]
    text, signature = sections(thing), inspect.signature(thing)
    # A dataclass without a docstring gets its signature as one.
    assert text["Summary"].strip() and not text["Summary"].startswith(f"{name}(")
    entries = "".join(text.get(title, "") for title in ("Parameters", "Attributes"))
    described = re.findall(r"^(\S[^:\n]*?)(?: :.*)?\n {4}\S", entries, re.M)
    documented = {each.strip("* ") for entry in described for each in entry.split(",")}
    wanted = {each for each in signature.parameters if each != "self" and each[0] != "_"}
    assert wanted <= documented
    if not inspect.isclass(thing):
        assert documented == wanted
        assert ("Returns" in text) == (signature.return_annotation is not None)
    assert "References" in text or name not in IN_LIBRARY


@pytest.mark.slow
@pytest.mark.parametrize("name", [n for n, t in THINGS.items() if ">>>" in (t.__doc__ or "")])
def test_the_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    thing = THINGS[name]
    names = dict(vars(sys.modules[thing.__module__]))
    example = doctest.DocTestParser().get_doctest(thing.__doc__, names, name, None, 0)
    outcome = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example)
    assert outcome.attempted and not outcome.failed
