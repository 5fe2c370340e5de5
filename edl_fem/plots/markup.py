"""Pieces of HTML. Each escapes the text that it is given; `body` is HTML already."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from html import escape


def section(title: str, body: str) -> str:
    return f"<section><h2>{escape(title)}</h2>{body}</section>" if body else ""


def folded(title: str, body: str) -> str:
    """A section that opens on a click."""
    return f"<details><summary>{escape(title)}</summary>{body}</details>" if body else ""


def side_by_side(bodies: Iterable[str]) -> str:
    return f'<div class="grid">{"".join(bodies)}</div>'


def paragraph(text: str) -> str:
    return text and f"<p>{escape(text)}</p>"


def bullets(texts: Iterable[str]) -> str:
    items = "".join(f"<li>{escape(text)}</li>" for text in texts)
    return items and f"<ul>{items}</ul>"


def pairs(rows: Iterable[tuple[str, str]]) -> str:
    # The style is inline since notebooks align every cell to the right.
    left = ' style="text-align:left"'
    cells = "".join(f"<tr><th{left}>{escape(name)}<td{left}>{escape(text)}" for name, text in rows)
    return cells and f'<table class="pairs">{cells}</table>'


def titled_pairs(tables: dict[str, list[tuple[str, str]]]) -> str:
    parts = (f"<div><h3>{escape(name)}</h3>{pairs(rows)}</div>" for name, rows in tables.items())
    return f'<div class="columns">{"".join(parts)}</div>'


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """A heading's second line is its unit. A row of one cell spans the table."""

    def heading(text: str) -> str:
        name, _, unit = map(escape, text.partition("\n"))
        return f"<th>{name}<br><small>{unit}</small>" if unit else f"<th>{name}"

    def line(cells: Sequence[str]) -> str:
        spans = len(cells) == 1 < len(headings)
        tag = f'<td class="gap" colspan="{len(headings)}">' if spans else "<td>"
        return "<tr>" + "".join(tag + escape(cell) for cell in cells)

    head, body = "".join(map(heading, headings)), "".join(map(line, rows))
    return f'<div class="wide"><table class="values"><tr>{head}{body}</table></div>'


def notebook(title: str, body: str, notices: Iterable[str] = ()) -> str:
    """For `_repr_html_`. The classes keep a notebook from reading dollar signs as mathematics."""
    listed = bullets(f"Notice: {notice}" for notice in notices)
    heading = f"<p><strong>{escape(title)}</strong></p>"
    return f'<div class="tex2jax_ignore mathjax_ignore">{heading}{body}{listed}</div>'
