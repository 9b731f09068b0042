"""Small pieces of text for a person: a stranger's made safe, and counts."""


def printable(text: str) -> str:
    """Replace control characters, which could start a new line or steer a terminal."""
    return text if text.isprintable() else "".join(c if c.isprintable() else "?" for c in text)


def counted(number: int, noun: str) -> str:
    """`1 fault` or `3,000 faults`."""
    return f"{number:,} {noun}{'s' * (number != 1)}"
