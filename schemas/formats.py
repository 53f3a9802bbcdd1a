"""Numbers as people read them, in messages, tables and reports. A missing number is blank."""

import math


def rounded(value: float, places: int = 0) -> float:
    """The one rule for every printed figure: as in decimal arithmetic, with a half going away from zero.

    Python's own rounding goes by the binary value, in which 8.885% is just below the half and 2.475% above.
    """
    units = abs(value) * 10.0**places
    if not units < 2**46:  # Beyond this, and for inf and nan, a half cannot be determined from binary noise.
        return round(value, places)
    noise = max(1e-9, 2 * math.ulp(units))
    return math.copysign(math.floor(units + 0.5 + noise), value) / 10.0**places + 0.0


def number(value: float | None, places: int = 0) -> str:
    return "" if value is None else f"{rounded(value, places):,.{places}f}"


def percent(value: float | None, places: int = 2, sign: bool = False) -> str:
    return "" if value is None else f"{rounded(value, places + 2):{'+' if sign else ''}.{places}%}"


def set_rate(value: float | None, fewest: int = 2, sign: bool = False) -> str:
    """A rate that a Board sets, such as 6.875%, with one more decimal place where it has one."""
    finer = value is not None and rounded(value, fewest + 3) != rounded(value, fewest + 2)
    return percent(value, fewest + finer, sign)


def dollars(value: float | None, places: int = 0) -> str:
    if value is None:
        return ""
    amount = rounded(value, places)
    return f"{'-' if amount < 0 else ''}${abs(amount):,.{places}f}"


def short_dollars(value: float | None) -> str:
    """$46.03 billion, $250.0 million or $88,176."""
    if value is None:
        return ""
    if abs(value) >= 999.95e6:
        return f"{dollars(value / 1e9, 2)} billion"
    if abs(value) >= 1e6:
        return f"{dollars(value / 1e6, 1)} million"
    return dollars(value)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
