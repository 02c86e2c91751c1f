"""Keeps text from users and robots from being obeyed by a terminal."""


def printable(text: str) -> str:
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)
