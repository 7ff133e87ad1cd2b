"""Test that the docs agree with the code and with the committed results."""

import inspect
import re
from dataclasses import fields, is_dataclass

import pytest

import sfgof
from tools import summary
from tools.examples import ROOT


def test_the_docs_show_the_estimator_that_the_study_runs():
    code = (ROOT / "studies" / "corrected_ols.py").read_text()
    assert f"```python\n{code}```" in (ROOT / "docs" / "own-code.md").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "name",
    [
        "ruled.tex.j2",
        *(f"new_paper/{name}" for name in ("mgf.py", "study.yaml", "numbers.tex.j2", "paper.tex")),
    ],
)
def test_the_tutorial_shows_the_files_that_are_shipped(name):
    text = (ROOT / "examples" / name).read_text()
    assert f"\n{text}```" in (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")


def test_the_docs_quote_the_committed_results():
    for page, passages in summary.passages().items():
        text = " ".join((ROOT / page).read_text("utf-8").split())
        for passage in passages:
            assert " ".join(passage.split()) in text, f"{page} should say:\n{passage}"


def test_a_command_in_the_docs_can_be_typed_in_command_prompt():
    """Command Prompt has neither single quotes nor a trailing backslash. No cluster runs it."""
    for page in {ROOT / "README.md", *ROOT.glob("docs/*.md")} - {ROOT / "docs" / "cluster.md"}:
        pattern = r"^(?:\$ )?(?:sfgof (?:run|test)|pip|pandoc) .*|`--[^`]*`"
        for command in re.findall(pattern, page.read_text("utf-8"), re.MULTILINE):
            assert not re.search(r"'|\\$", re.sub('".*?"', "", command)), (page.name, command)


@pytest.mark.parametrize("name", sfgof.__all__)
def test_the_reference_has_each_public_name_with_its_arguments(name):
    assert re.search(rf":: sfgof\.{name}\b", (ROOT / "docs" / "python.md").read_text("utf-8"))
    member = getattr(sfgof, name)
    if inspect.isfunction(member):
        expected = {*inspect.signature(member).parameters, "Returns", "Raises"}
        entries = re.findall(r"^ +([\w, ]+):", member.__doc__, re.MULTILINE)
        assert expected <= set(", ".join(entries).split(", "))
    elif is_dataclass(member):
        public = {field.name for field in fields(member) if not field.name.startswith("_")}
        assert public <= set(re.findall(r"(\w+):", member.__doc__))
