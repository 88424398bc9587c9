"""Every example in the manual runs."""

import re
import shlex
import tomllib
from pathlib import Path

import pytest

import coastpoint as cp

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.S | re.M)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_commands_and_code_run(page, command):
    for line in "".join(blocks(page, "sh")).splitlines():
        if line.startswith("coastpoint "):
            outcome = command(*shlex.split(line, comments=True)[1:])
            assert outcome.status == 0, f"{line}\n{outcome.err}"
    for code in blocks(page, "python"):
        exec(code, {})


@pytest.mark.parametrize(
    "text", blocks(ROOT / "docs" / "formats.md", "toml"), ids=lambda text: str(len(text))
)
def test_format_examples_can_be_driven(text, command):
    Path("example.toml").write_text(text, "utf-8")
    keys = tomllib.loads(text)
    problem = ["--line", "example.toml", "--train", "regional", "--supplement", 5]
    if "train" in keys:
        problem = ["example.toml"]
    elif "stops" not in keys:
        problem = ["regional", "--train", "example.toml"]
    outcome = command("optimize", *problem)
    assert outcome.status == 0, outcome.err


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_every_public_name_is_documented():
    reference = (ROOT / "docs" / "python.md").read_text("utf-8")
    names = [name for name in cp.__all__ if getattr(cp, name) and not name.startswith("_")]
    assert [name for name in names if name not in reference] == []
