"""Put any text into a header line that has no quoting of its own, and take it out again."""

from urllib.parse import quote, unquote

# No separator of ZRXP or CSV, no quotation mark, and not the escape's own sign.
_PLAIN = " !$&'()+/:<=>?@[]^{}"


def escaped(text: str) -> str:
    """Other characters are written as in a URL, so the result is one line of ASCII."""
    return quote(text, _PLAIN, errors="replace")


def unescaped(text: str) -> str:
    """Undo `escaped`."""
    return unquote(text)
