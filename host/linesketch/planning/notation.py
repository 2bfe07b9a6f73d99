"""Counts and shares as people write them in a plan's flags."""

_SUFFIXES = {"%": "e-2", "k": "e3", "K": "e3", "M": "e6", "G": "e9"}


def number(text: str) -> float:
    """The value of "2,500", "10M" or "5%". Other text raises ValueError."""
    if text.startswith("0,"):  # a decimal comma: without it, "0,001" would read as 1
        raise ValueError(text)
    digits, exponent = (text[:-1], _SUFFIXES[text[-1]]) if text[-1:] in _SUFFIXES else (text, "")
    return float(digits.replace(",", "") + exponent)
