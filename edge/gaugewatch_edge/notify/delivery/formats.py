"""Lay a notice out as text or HTML, so that the names in it stay text."""

import re
from html import escape

from ..records import Notice, Paragraph

_COLOURS = {"failure": "#b42318", "warning": "#b54708", "success": "#067647", "info": "#175cd3"}
# Apprise escapes a body for Markdown but not a title, and `@everyone` in neither. Our own wording
# has none of these characters.
_LOOKALIKES = str.maketrans(
    {"@": "(at)", "<": "(", ">": ")", "[": "(", "]": ")", "`": "'", "~": "-", "|": "/"}
    | {"*": "\N{ASTERISK OPERATOR}"}
)
_EMPHASIS = re.compile(r"(?<![^\W_])_|_(?![^\W_])")  # within a word, `_` is no markup


def as_text(notice: Notice, line_break: str = "\n") -> str:
    """The body, with a blank line between paragraphs."""
    return "\n\n".join(
        line_break.join(filter(None, (paragraph.heading, *paragraph.lines)))
        for paragraph in notice.paragraphs
    )


def as_html(notice: Notice) -> str:
    """The body of an e-mail. Its styles are inline, as mail clients drop a style sheet."""
    style = (
        "max-width:36em;padding:1px 0 1px 14px;font:16px/1.4 system-ui,sans-serif;"
        f"overflow-wrap:anywhere;border-left:4px solid {_COLOURS[notice.tone]}"
    )
    return (
        '<!DOCTYPE html><html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width,initial-scale=1"></head>'
        f'<body><div style="{style}">{"".join(map(_html, notice.paragraphs))}</div></body></html>'
    )


def as_subject(title: str) -> str:
    """A mail client would decode `=?utf-8?...?=` in a name, to line breaks if it liked."""
    return title.replace("=?", "= ?")


def without_markup(text: str) -> str:
    """For a chat service: with no mention, link or emphasis left for it to act on."""
    return _EMPHASIS.sub("\N{FULLWIDTH LOW LINE}", text.translate(_LOOKALIKES))


def _html(paragraph: Paragraph) -> str:
    heading = [f"<b>{escape(paragraph.heading)}</b>"] if paragraph.heading else []
    lines = [*heading, *map(escape, paragraph.lines)]
    rows = "".join(f'<div style="margin:4px 0">{line}</div>' for line in lines)
    return f'<div style="margin:14px 0">{rows}</div>'
