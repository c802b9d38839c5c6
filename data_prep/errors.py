"""The error raised for a user's mistake, and the commonest check that raises it."""


class InputError(ValueError):
    """Bad input. The message names the cause and the fix; commands print it and exit 2."""


def require_within(settings: object, name: str, low: float, high: float) -> None:
    if not low <= (value := getattr(settings, name)) <= high:
        raise InputError(f"The setting {name} must be from {low} to {high}, not {value}.")
