"""Matrices as MATLAB, Mathematica and Julia print them, rewritten as NumPy would."""

import re

_DECIMAL = r"(?:\d+\.?\d*|\.\d+)"
_PARTS = re.compile(r"(?m)^\W*(?:the )?(re|im)(?:al|ag(?:inary)?)?(?![a-z])[^\n\d]*$")


def plain_syntax(text: str) -> str:
    """`text` is in lower case."""
    text = re.sub(
        r"(?m)^\d+\s?[×x]\s?\d+ .*:$|^\d+-element .*:$|\b(complexf64|float64)(?=\[)", "", text
    )
    text = re.sub(r"(?<=\d)im\b", "i", text)
    if "{" in text:
        text = _mathematica(text)
    return _in_one_block(text)


def _mathematica(text: str) -> str:
    text = re.sub(r"\\\n|`[\d.]*|^.*?out\[\d+\](//\w+)?=", "", text).replace("*^", "e")
    text = re.sub(r"sqrt\[(\d{1,9})\]", lambda found: repr(int(found[1]) ** 0.5), text)
    text = re.sub(r"(?<=[\d.)])[ *]+i\b", "i", re.sub(r"\s+", " ", text))
    text = re.sub(r"(?<![\w.])i\b", "1i", text)
    text = re.sub(rf"\(({_DECIMAL}i?)\)", r"\1", text)

    def quotient(found: re.Match[str]) -> str:
        return f"{float(found[1]) / float(found[3])!r}{found[2]}" if float(found[3]) else "nan"

    text = re.sub(rf"(?<![\w.])({_DECIMAL})(i?) ?/ ?({_DECIMAL})", quotient, text)
    return text.replace("{", "[").replace("}", "]")


def _in_one_block(text: str) -> str:
    """MATLAB cuts wide rows into blocks of columns, and may take a factor out of all."""
    text = re.sub(r"(?m)^\s*\w+\s*=\s*$", "", text)
    if factor := re.search(r"(?m)^\s*1\.0+e([-+]\d{1,3})\s*\*\s*$", text):
        text = re.sub(r"\d\.\d+", rf"\g<0>e{factor[1]}", text.replace(factor[0], ""))
    _, *blocks = re.split(r"(?m)^\s*columns? \d+.*$", text)
    rows = [[line for line in block.split("\n") if line.strip()] for block in blocks]
    if len({*map(len, rows)}) != 1:
        return text
    return "\n".join("   ".join(parts) for parts in zip(*rows, strict=True))


def real_and_imaginary(text: str) -> tuple[str, str] | None:
    """The two blocks, where they stand under such headings."""
    pieces = _PARTS.split(text)
    blocks = dict(zip(pieces[1::2], pieces[2::2], strict=True))
    return (blocks["re"], blocks["im"]) if len(pieces) == 5 and len(blocks) == 2 else None
