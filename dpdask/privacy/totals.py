"""A ledger's total: from the ρ or ε that was typed, and back to the (ε, δ) that it amounts to."""

from dpdask.errors import check_number, warn
from dpdask.privacy.budget import CONVERSION_DELTA, rho_from
from dpdask.privacy.ledger import Amount, LedgerFile
from dpdask.privacy.noise import epsilon_of

DEFAULT_DELTA = 1e-5


def total_from(rho: object, epsilon: object, delta: object, now: Amount | None = None) -> Amount:
    """The total that these ask for. What is not given stays as it is `now`.

    ε is converted at the δ that was given. With none, it is converted at 1e-6, as an analysis's
    is, or at the ledger's own δ if that is smaller.
    """
    kept = float(now.delta) if now else DEFAULT_DELTA
    if epsilon is None:
        rho = float(now.rho) if now and rho is None else rho_from(rho, epsilon)
    elif delta is None:
        rho = rho_from(rho, epsilon, min(kept or CONVERSION_DELTA, CONVERSION_DELTA))
    elif delta == 0:
        rho = rho_from(rho, epsilon)
        warn(
            "no ρ gives an ε at δ = 0, so ε is converted at δ = 1e-6; "
            "a delta of 0 only rules out the analyses that run a stability test"
        )
    else:
        rho = rho_from(rho, epsilon, check_number("the budget's delta", delta, above=0, below=1))
    return Amount.total(rho, kept if delta is None else delta)


def total_at_fixed_delta(
    ledger: LedgerFile, rho: object, epsilon: object, delta: object
) -> Amount | None:
    """The ledger's total, if it came from this ε converted at 1e-6, whatever δ was given.

    Earlier releases converted so, and the command or plan that made a ledger must still open it.
    """
    if epsilon is None or not ledger.exists():
        return None
    total = ledger.account().total
    made = Amount.total(rho_from(rho, epsilon), float(total.delta) if delta is None else delta)
    return total if total == made else None


def plan_total(ledger: LedgerFile, rho: object, epsilon: object, delta: object) -> Amount:
    """What a plan's budget allows, which is no more than the ledger that it once made."""
    earlier = total_at_fixed_delta(ledger, rho, epsilon, delta)
    if not earlier or 0 < float(earlier.delta) < CONVERSION_DELTA:
        return total_from(rho, epsilon, delta)
    warn_if_above_epsilon(ledger, earlier)
    return earlier


def warn_if_above_epsilon(ledger: LedgerFile, total: Amount) -> None:
    """Warn if a ledger's total allows more than the ε that was typed.

    A total that was converted at 1e-6 exceeds its ε at any smaller δ.
    """
    if float(total.delta) < CONVERSION_DELTA:
        warn(
            f"{ledger.path}: its total gives (ε, δ) = {as_pair(*guarantee(total))}, which is more "
            "than you ask for; `dpdask budget --set-total` lowers it"
        )


def as_pair(epsilon: float, delta: float) -> str:
    """An (ε, δ) as text."""
    return f"({epsilon:.3g}, {delta:.3g})"


def guarantee(total: Amount) -> tuple[float, float]:
    """The (ε, δ) of spending all of a total. Its δ counts twice: to convert, and in the tests."""
    rho, delta = total.rounded()
    converted_at = delta or CONVERSION_DELTA
    return epsilon_of(rho, converted_at), min(1.0, converted_at + delta)
