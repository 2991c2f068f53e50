"""What dpdask raises and warns. Every message is one line that names its cause."""

import difflib
import math
import numbers
import reprlib
import warnings
from collections.abc import Collection, Iterable
from typing import Any, cast


class DpdaskError(ValueError):
    """Bad input, bad options or an unusable cluster. The command exits with 2."""


class BudgetError(DpdaskError):
    """The ledger cannot pay for an analysis. The command exits with 3."""


class DpdaskWarning(UserWarning):
    """Advice for the custodian. It may depend on the data, so it is never part of a release."""


def warn(message: str) -> None:
    warnings.warn(message, DpdaskWarning, stacklevel=3)


def suggestion(word: str, known: Collection[str]) -> str:
    """The end of a message about an unknown word."""
    close = difflib.get_close_matches(word, list(known), n=1)
    return f"; did you mean {close[0]!r}?" if close else ""


def missing_extra(what: str, package: str, extra: str) -> DpdaskError:
    return DpdaskError(
        f"{what} needs the package {package}; in dpdask's folder, run: pip install '.[{extra}]'"
    )


def check_type(name: str, value: object, kind: Any, wanted: str) -> None:
    """None passes, as an option that was not given."""
    if value is not None and not isinstance(value, kind):
        raise DpdaskError(f"{name} must be {wanted}, not {reprlib.repr(value)}")


def check_texts(name: str, value: Any) -> tuple[str, ...]:
    """One text or several, as a tuple."""
    check_type(name, value, Iterable, "a list of names")
    return (value,) if isinstance(value, str) else tuple(map(str, () if value is None else value))


def check_choice(name: str, value: object, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise DpdaskError(f"{name} must be one of {', '.join(choices)}, not {value!r}")


def check_number(
    name: str, value: object, *, above: float = -math.inf, below: float = math.inf
) -> float:
    """The value as a float, if it is finite and strictly between the limits."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        number = float(value)
        if above < number < below:
            return number
    limits = [f"{word} {x:g}" for word, x in (("above", above), ("below", below)) if abs(x) < 1e300]
    wanted = f"a finite number {' and '.join(limits)}".strip()
    raise DpdaskError(f"{name} must be {wanted}, not {value!r}")


def check_count(name: str, value: object, *, least: int = 1, most: float = math.inf) -> int:
    whole = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    whole |= isinstance(value, float) and value.is_integer()  # such as 1e6
    if whole and least <= (count := int(cast(int, value))) <= most:
        return count
    limits = f"of at least {least}" if most == math.inf else f"from {least} to {most:,}"
    raise DpdaskError(f"{name} must be a whole number {limits}, not {value!r}")


def check_numbers(name: str, value: object, example: str) -> tuple[float, ...]:
    """A list like `example`, given as a sequence or as text with commas."""
    try:
        if isinstance(value, str):
            value = [float(part) for part in value.replace(":", ",").split(",")]
        if isinstance(value, Collection) and len(value) == example.count(",") + 1:
            return tuple(check_number(name, part) for part in value)
    except ValueError:
        pass
    raise DpdaskError(f"{name} must be finite numbers like {example}, not {value!r}")
