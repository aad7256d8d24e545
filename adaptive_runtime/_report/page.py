"""One HTML page that needs nothing else: no script, no font, no network."""

import html
from collections.abc import Sequence
from dataclasses import dataclass
from importlib import resources
from pathlib import Path
from typing import TypeAlias

from adaptive_runtime._history.folder import PathLike
from adaptive_runtime._report.plots.plot import Plot
from adaptive_runtime._tables.writing import writing_to
from adaptive_runtime._types.display import Rows, printable
from adaptive_runtime._types.errors import InputError

_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"


@dataclass(frozen=True)
class Headline:
    """The sentence to read if no other is read."""

    text: str


@dataclass(frozen=True)
class Verbatim:
    """Text whose lines and spaces matter, such as an error message."""

    text: str


@dataclass(frozen=True)
class Folded:
    """Blocks that are hidden until their summary is clicked."""

    summary: str
    blocks: Sequence["Block"]
    is_open: bool = False


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence["Block"]


Block: TypeAlias = str | Rows | Plot | Headline | Verbatim | Folded | Section


def page(title: str, blocks: Sequence[Block]) -> str:
    style = resources.files("adaptive_runtime._report").joinpath("page.css").read_text("utf-8")
    links = (f'<a href="#{_anchor(b)}">{_text(b.title)}</a>' for b in blocks if isinstance(b, Section))
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{_text(title)}</title><style>{style}</style></head>\n"
        f"<body><header><h1>{_text(title)}</h1><nav>{''.join(links)}</nav></header>\n"
        f"<main>{markup(blocks)}</main></body></html>\n"
    )


def markup(blocks: Sequence[Block]) -> str:
    return "\n".join(map(_markup, blocks))


def as_page_path(path: PathLike) -> Path:
    """Check where a page is to go, so that a slip neither wastes the work nor overwrites data."""
    target = Path(path).expanduser()
    if target.suffix.lower() not in (".html", ".htm") or target.is_dir():
        raise InputError(f"The page would be written to {target}. Give a file name that ends in .html.")
    if not target.parent.is_dir():
        raise InputError(f"There is no folder {target.parent} for the page. Make it, or give another path.")
    return target


def write_page(path: PathLike, title: str, blocks: Sequence[Block]) -> Path:
    """Write the page in one step, so that a failure leaves an earlier one whole."""
    target = as_page_path(path)
    with writing_to(target) as draft:
        draft.write_text(page(title, blocks), "utf-8")
    return target


def _markup(block: Block) -> str:
    match block:
        case Section(title, blocks):
            return f'<section id="{_anchor(block)}"><h2>{_text(title)}</h2>{markup(blocks)}</section>'
        case Folded(summary, blocks, is_open):
            return (
                f"<details{' open' * is_open}><summary>{_text(summary)}</summary>{markup(blocks)}</details>"
            )
        case Headline(text):
            return f'<p class="headline">{_text(text)}</p>'
        case Verbatim(text):
            return f"<pre>{_text(text)}</pre>"
        case Rows(header, rows, labels):
            shown = Rows(list(map(printable, header)), [list(map(printable, row)) for row in rows])
            return f'<div class="rows labels-{min(labels, 4)}">{shown.html()}</div>'
        case Plot():
            return block._repr_html_()
    return f"<p>{_text(block)}</p>" if block else ""


def _text(text: str) -> str:
    return html.escape(printable(text, "\n\t"))


def _anchor(section: Section) -> str:
    return _text("-".join(section.title.lower().split()))
