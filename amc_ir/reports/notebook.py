"""Tables for a notebook. This knows nothing of reports, which call it, and imports nothing heavy."""

from collections.abc import Iterable, Sequence
from html import escape

from amc_ir.reports.terminal import printable

# Notebooks read what stands between two dollar signs as TeX, except within these classes.
_NO_TEX = "tex2jax_ignore mathjax_ignore"


def table(
    caption: str, header: Sequence[str], rows: Iterable[Sequence[str]], notes: Iterable[str] = ()
) -> str:
    def line(tag: str, cells: Sequence[str]) -> str:
        return "".join(f'<{tag} style="text-align: left">{_text(cell)}</{tag}>' for cell in cells)

    body = "".join(f"<tr>{line('td', row)}</tr>" for row in rows)
    below = "".join(f"<p>{_text(note)}</p>" for note in notes)
    return (
        f'<div class="{_NO_TEX}"><p><b>{_text(caption)}</b></p>'
        f"<table><thead><tr>{line('th', header)}</tr></thead><tbody>{body}</tbody></table>{below}</div>"
    )


def _text(text: str) -> str:
    return escape(printable(text))
