import doctest
import importlib
import inspect
import pkgutil
import re
import shutil
import zipfile

import pytest
from support import FOLDERS, ROOT, python

import pvbench

MODULES = [module.name for module in pkgutil.walk_packages(pvbench.__path__, "pvbench.")]


def test_the_wheel_holds_every_file_of_the_tree(tmp_path):
    for name in FOLDERS:
        shutil.copytree(ROOT / name, tmp_path / name, ignore=shutil.ignore_patterns("__pycache__"))
    expected = {
        "/".join(filter(None, ["pvbench", package, file.relative_to(tmp_path / name).as_posix()]))
        for name, package in FOLDERS.items()
        for file in (tmp_path / name).rglob("*")
        if file.is_file()
    }
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, tmp_path)
    build = (
        f"import os, setuptools.build_meta as b; os.chdir({str(tmp_path)!r}); b.build_wheel('.')"
    )
    assert python("-c", build).returncode == 0
    names = zipfile.ZipFile(next(tmp_path.glob("*.whl"))).namelist()
    assert {name for name in names if name.startswith("pvbench/")} == expected


def test_the_examples_in_docstrings():
    results = [doctest.testmod(importlib.import_module(name)) for name in MODULES]
    assert sum(result.attempted for result in results) > 10
    assert not any(result.failed for result in results)


@pytest.mark.parametrize(
    "page",
    [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))],
    ids=lambda p: str(p.relative_to(ROOT)),
)
def test_the_docs_examples_and_links(page):
    text = page.read_text()
    test = doctest.DocTestParser().get_doctest(text.replace("```", ""), {}, page.name, None, 0)
    assert not doctest.DocTestRunner().run(test).failed
    for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text):
        target = page.parent / file if file else page
        assert target.exists() and (not anchor or anchor in anchors(target)), (file, anchor)


def anchors(page):
    """As GitHub makes them from the headings."""
    prose = re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL)
    headings = re.findall(r"^#+ (.*)", prose, re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_public_function_documents_its_arguments_its_result_and_an_example():
    for module in (pvbench, pvbench.reference, pvbench.methods, pvbench.testing):
        for name in module.__all__:
            if inspect.isfunction(function := getattr(module, name)):
                wanted = [f"{argument}:" for argument in inspect.signature(function).parameters]
                lacking = [
                    one for one in (*wanted, "Returns:", ">>>") if one not in function.__doc__
                ]
                assert not lacking, (name, lacking)


def test_every_public_name_resolves_and_no_module_hides_one():
    for name in pvbench.__all__:
        assert callable(getattr(pvbench, name)) != (f"pvbench.{name}" in MODULES)


def test_help_imports_nothing_heavy():
    program = "import sys, pvbench.cli; print({'numpy', 'numba', 'matplotlib'} & set(sys.modules))"
    assert python("-c", program).stdout.strip() == "set()"


@pytest.mark.parametrize("workflow", [".github/workflows/ci.yml", "examples/accuracy.yml"])
def test_workflows_fit_the_schema(workflow):
    run = python(
        "-m", "check_jsonschema", "--builtin-schema", "vendor.github-workflows", ROOT / workflow
    )
    assert run.returncode == 0, run.stdout
