"""A scanner for the rows of a Stokes file, which Python would take a hundred times as long over."""

import numpy as np

from gridrought.kernels.jit import kernel, routine

SOUND, OTHER_KEY, BAD_NUMBER, OUT_OF_RANGE, REPEATED, ODD_COLUMNS = range(6)

_NEWLINE, _SPACE, _PLUS, _MINUS, _POINT, _ZERO, _NINE, _LOWER_D, _LOWER_E = b"\n +-.09de"
_LOWER_CASE = 32  # the bit that makes an ASCII letter lower case
_POWERS = 10.0 ** np.arange(300)


@routine
def _skip_blanks(text: np.ndarray, at: int) -> int:
    while text[at] <= _SPACE and text[at] != _NEWLINE:
        at += 1
    return at


@routine
def _digits(text: np.ndarray, at: int, value: float) -> tuple[float, int]:
    while _ZERO <= text[at] <= _NINE:
        value, at = 10.0 * value + (text[at] - _ZERO), at + 1
    return value, at


@routine
def _number(text: np.ndarray, at: int) -> tuple[float, int]:
    """A Fortran or C number, and where it ends; NaN if there is none. The next one's sign may touch it."""
    at = _skip_blanks(text, at)
    sign = -1.0 if text[at] == _MINUS else 1.0
    start = at + (text[at] == _MINUS or text[at] == _PLUS)
    value, at = _digits(text, start, 0.0)
    decimals, count = 0, at - start
    if text[at] == _POINT:
        value, end = _digits(text, at + 1, value)
        decimals, at = end - at - 1, end
    exponent = 0.0
    if text[at] | _LOWER_CASE == _LOWER_E or text[at] | _LOWER_CASE == _LOWER_D:
        negative = text[at + 1] == _MINUS
        start = at + 1 + (negative or text[at + 1] == _PLUS)
        exponent, at = _digits(text, start, 0.0)
        exponent = np.nan if at == start else -exponent if negative else exponent
    power = exponent - decimals
    ends_well = text[at] <= _SPACE or text[at] == _MINUS or text[at] == _PLUS
    if count + decimals == 0 or not ends_well or not abs(power) < _POWERS.size:
        return np.nan, at
    return sign * (value * _POWERS[int(power)] if power >= 0 else value / _POWERS[int(-power)]), at


@routine
def _further_numbers(text: np.ndarray, at: int) -> tuple[int, int]:
    """How many fields follow that begin like a number, and where they end."""
    count, at = 0, _skip_blanks(text, at)
    while _PLUS <= text[at] <= _NINE:
        while text[at] > _SPACE:
            at += 1
        count, at = count + 1, _skip_blanks(text, at)
    return count, at


@kernel
def scan_rows(text: np.ndarray, key: np.ndarray, seen: np.ndarray, coefficients: np.ndarray) -> tuple[int, int]:
    """Read lines of `key degree order C S ...` from bytes that end in a newline.

    `seen` (degree, order) marks each row; `coefficients` (2, degree, order) takes those that fit.
    Returns what stopped the scan, and the position of that line.
    """
    at, usual = 0, -1
    while at < text.size:
        line, at = at, _skip_blanks(text, at)
        if text[at] != _NEWLINE:
            for letter in key:
                if text[at] | _LOWER_CASE != letter | _LOWER_CASE:
                    return OTHER_KEY, line
                at += 1
            if text[at] > _SPACE:
                return OTHER_KEY, line
            degree, at = _number(text, at)
            order, at = _number(text, at)
            cosine, at = _number(text, at)
            sine, at = _number(text, at)
            if not abs(cosine) + abs(sine) < 2.0 or degree != np.floor(degree) or order != np.floor(order):
                return BAD_NUMBER, line
            if not 0 <= order <= degree < seen.shape[0]:
                return OUT_OF_RANGE, line
            if seen[int(degree), int(order)]:
                return REPEATED, line
            # Errors and dates come in pairs. In a row that has lost a field, an error would pass for S.
            further, at = _further_numbers(text, at)
            usual = further if usual < 0 else usual
            if (further - usual) % 2:
                return ODD_COLUMNS, line
            seen[int(degree), int(order)] = True
            if degree < coefficients.shape[1]:
                coefficients[0, int(degree), int(order)], coefficients[1, int(degree), int(order)] = cosine, sine
            while text[at] != _NEWLINE:
                at += 1
        at += 1
    return SOUND, at
