"""Shares, written as 0.02 or as 2%."""


def parse_share(value: object) -> object:
    """A fraction from text such as "2%" or "0.02". Other types pass through for checking.

    A bare number above 1 is refused, since it might mean per cent.
    """
    if isinstance(value, str):
        text = value.strip()
        try:
            number = float(text.removesuffix("%"))
        except ValueError:
            raise ValueError(f"'{value}' is not a share: write it like 2% or 0.02") from None
        if text.endswith("%"):
            return number / 100
        value = number
    if isinstance(value, int | float) and 1 < value <= 100:
        raise ValueError(f"{value:g} is above 1: write {value:g}% or {value / 100:g}")
    return value
