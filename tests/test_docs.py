"""Every example in the manual runs, page by page, in an empty folder.

A block is treated by its language, and by the line before it:

- after a line that ends in "`name.ext`:", it is saved under that name;
- after "<!-- not run: the reason -->", it is left out;
- `sh` holds only `coastpoint` commands, and a page's `python` blocks share their names;
- `output` holds parts of lines that the block before it printed, with figures near those printed;
- any other block is a whole file, which must be sound.
"""

import re
import shlex
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

import pytest
from pytest import approx

import coastpoint as cp
from tests.support.service import serving

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCE = re.compile(r"^([^\n]*)\n+```(\w*)\n(.*?)^```$", re.S | re.M)
FIGURE = re.compile(r"(\d+(?:\.\d+)?)")
FILES = {"toml", "csv", "json", "yaml", "xml"}
PORT = "8000"

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


class Block(NamedTuple):
    lead: str
    language: str
    text: str

    @property
    def left_out(self):
        return self.lead.startswith("<!-- not run: ")

    @property
    def file_name(self):
        named = re.search(rf"`([\w-]+\.{self.language})`:$", self.lead)
        return named and named[1]


def blocks(page):
    return [Block(*found) for found in FENCE.findall(page.read_text("utf-8"))]


def prose(page):
    return FENCE.sub(r"\1", page.read_text("utf-8"))


def near(quoted):
    """Within 1%, or a few of the last digit, so that the guides outlast tuning."""
    _, point, decimals = quoted.partition(".")
    return approx(float(quoted), rel=0.01, abs=3 * 10.0 ** -len(decimals) if point else 0)


def shows(printed, quotation):
    parts = FIGURE.split(" ".join(quotation.split()))
    pattern = FIGURE.pattern.join(re.escape(words) for words in parts[::2])
    return any(
        [float(figure) for figure in found.groups()] == [near(figure) for figure in parts[1::2]]
        for found in re.finditer(f"(?<![\\d.])(?={pattern})", " ".join(printed.split()))
    )


class Reader:
    """Does what a page says, in order."""

    def __init__(self, command, capsys, servers):
        self.command, self.capsys, self.servers = command, capsys, servers
        self.names, self.printed, self.port = {}, "", PORT

    def follow(self, block):
        if block.language in FILES:
            self.save(block)
        else:
            {"sh": self.shell, "python": self.python, "output": self.compare}[block.language](block)

    def shell(self, block):
        self.printed = ""
        for line in block.text.splitlines():
            program, *arguments = shlex.split(line, comments=True)
            assert program == "coastpoint", line
            if arguments == ["serve", "--port", PORT]:
                # It would block, and the port may be taken.
                self.port = str(self.servers.enter_context(serving()).base_url.port)
            else:
                self.printed += self.succeed(*arguments)

    def python(self, block):
        exec(block.text.replace(f'"127.0.0.1", {PORT}', f'"127.0.0.1", {self.port}'), self.names)
        self.printed = self.capsys.readouterr().out

    def compare(self, block):
        for quotation in block.text.splitlines():
            assert shows(self.printed, quotation), f"{quotation}\nis not in\n{self.printed}"

    def save(self, block):
        path = Path(block.file_name or f"example.{block.language}")
        path.write_text(block.text, "utf-8")
        if block.file_name:
            return  # A later block reads it.
        found = cp.check(path)
        assert found.faults == (), block.text
        problem = {
            "scenario": [path],
            "train": ["regional", "--train", path],
            "line": ["--train", "regional", "--line", path],
            "journey": ["regional", "--journey", path],
        }
        if found.kind in problem:
            self.succeed("simulate", *problem[found.kind])

    def succeed(self, *arguments):
        outcome = self.command(*arguments)
        assert outcome.status == 0, f"{arguments}\n{outcome.err}"
        return outcome.out


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda p: p.name)
def test_the_examples_run(page, command, capsys):
    assert page.read_text("utf-8").count("```") == 2 * len(blocks(page))
    with ExitStack() as servers:
        reader = Reader(command, capsys, servers)
        for block in blocks(page):
            if not block.left_out:
                reader.follow(block)


@each_page
def test_a_named_file_is_read_by_a_later_example(page):
    found = blocks(page)
    unread = [
        block.file_name
        for index, block in enumerate(found)
        if block.file_name and all(block.file_name not in b.text for b in found[index + 1 :])
    ]
    assert unread == []


def test_few_examples_are_left_out():
    assert sum(block.left_out for page in PAGES for block in blocks(page)) <= 6


@pytest.mark.parametrize(
    ("quotation", "shown"),
    [
        ("takes 70.26 kWh in 870.0 s", True),
        ("takes   70.30 kWh", True),
        ("takes 72.00 kWh", False),
        ("saves 70.26 kWh", False),
        ("0 s late", False),
    ],
)
def test_a_quotation_may_be_off_only_a_little(quotation, shown):
    assert shows("The run takes 70.26 kWh in 870.0 s, 10 s late.", quotation) == shown


@each_page
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", prose(page)):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", prose(path), re.M)
            anchors = [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
            assert anchors.count(anchor) == 1, f"{target}#{anchor}"


def test_the_readme_lists_every_page():
    readme, *manual = PAGES
    assert [page.name for page in manual if f"(docs/{page.name})" not in prose(readme)] == []


def test_pages_that_the_code_and_bundled_files_name_exist():
    sources = [*ROOT.glob("optimizer/**/*.py"), *ROOT.glob("[ms]*/**/*.toml")]
    named = {n for path in sources for n in re.findall(r"docs/\S+\.md", path.read_text("utf-8"))}
    assert named
    assert [name for name in named if not (ROOT / name).exists()] == []
