"""Names as a message or a terminal may show them."""


def printable(text: str) -> str:
    """Write each character that is not printable, such as a control character, as its escape."""
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)
