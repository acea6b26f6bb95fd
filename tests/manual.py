"""The manual's code blocks, as steps that a test can take."""

import re
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted(ROOT.glob("docs/*.md"))]
# These tell how to build, test and measure, which the Makefile and the packaging tests do.
_NO_RECIPES = ("architecture", "blitter", "hardware", "install", "performance", "testing")
_HEADING_OR_BLOCK = re.compile(r"^#+ (.*)|^```(\w*)\n((?s:.*?))^```", re.MULTILINE)
_NEEDS_NO_DISPLAY = re.compile(r"wddmkms (explain \w|panic .*--preview )")


class Block(NamedTuple):
    heading: str
    language: str
    text: str


class Command(NamedTuple):
    text: str
    output: str = ""


class Python(NamedTuple):
    text: str
    output: str = ""


class File(NamedTuple):
    """A block whose first line is a comment with its path."""

    path: str
    text: str


def headings(page):
    return [heading for heading, _, _ in _HEADING_OR_BLOCK.findall(page.read_text()) if heading]


def blocks(page):
    heading = ""
    for title, language, text in _HEADING_OR_BLOCK.findall(page.read_text()):
        if title:
            heading = title
        else:
            yield Block(heading, language, text)


def _add(steps, block):
    if block.language == "sh":
        steps += map(Command, block.text.replace("\\\n", "").splitlines())
    elif block.language == "console":
        for typed in re.split(r"^\$ ", block.text, flags=re.MULTILINE)[1:]:
            steps.append(Command(*typed.split("\n", 1)))
    elif block.language == "python":
        steps.append(Python(block.text))
    elif block.language == "output":
        steps[-1] = steps[-1]._replace(output=block.text)
    elif named := re.match(r"# (\S+\.\w+)\n", block.text):
        steps.append(File(named[1], block.text))


def recipes():
    """The steps under each heading, by the page's name and that heading."""
    found = {}
    for page in PAGES:
        if page.stem not in _NO_RECIPES:
            for block in blocks(page):
                _add(found.setdefault((page.name, block.heading), []), block)
    return {place: steps for place, steps in found.items() if steps}


def is_for_the_host(steps):
    """Whether they touch no display, and no file outside the folder that they run in."""

    def is_harmless(step):
        if isinstance(step, File):
            return "/" not in step.path
        if isinstance(step, Python):
            return not re.search("open_adapter|stop_screen", step.text)
        return bool(_NEEDS_NO_DISPLAY.match(step.text))

    return all(map(is_harmless, steps))


def shows(shown, printed):
    """Whether the manual's output is the real one. A line of `...` stands for any lines."""
    pattern = "".join(
        r"(?:.*\n)*" if line.strip() == "..." else re.escape(line)
        for line in shown.splitlines(keepends=True)
    )
    return bool(re.fullmatch(pattern, printed))
