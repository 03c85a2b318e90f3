"""The docs' examples run, their links lead somewhere, and the case reference is current."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import placement
from tests import case_reference

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"^```(python|console)\n(.*?)^```", re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text("utf-8"))], ids=lambda p: p.name
)
def test_examples_run(page, tmp_path, monkeypatch, cli):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    names = {}
    for language, code in BLOCK.findall(page.read_text("utf-8")):
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
            continue
        for command in re.findall(r"^\$ (.*)", code.replace("\\\n", " "), re.MULTILINE):
            program, *arguments = shlex.split(command, comments=True)
            # Starting a process takes seconds, so only the README's commands get one.
            if (
                program == "placement"
                and page.name != "README.md"
                and not {"|", ">"} & {*arguments}
            ):
                ran = cli(*arguments)
                assert ran.status == 0, f"{command}\n{ran.err}"
                continue
            done = subprocess.run(command, shell=True, capture_output=True, text=True)
            assert done.returncode == 0, f"{command}\n{done.stderr}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_case_reference_is_current():
    assert case_reference.PAGE.read_text("utf-8") == case_reference.page()


@pytest.mark.parametrize("name", placement.__all__)
def test_each_public_name_exists_and_is_documented(name):
    assert getattr(placement, name).__doc__
    assert any(re.search(rf"\b{name}\b", page.read_text("utf-8")) for page in PAGES)
