"""Make a stranger's text safe to print."""


def printable(text: str) -> str:
    """Replace control characters, which could start a new line or steer a terminal."""
    return text if text.isprintable() else "".join(c if c.isprintable() else "?" for c in text)
