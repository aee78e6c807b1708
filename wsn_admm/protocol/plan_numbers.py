"""Plans are numbered from 1 to LAST_PLAN and then from 1 again.

The sink must go on from the highest number that any node has seen, and a faulty node may name any.
Numbers that wrap around can never be used up. As in RPL (RFC 6550, 7.2), two numbers have an order
only if they are close. Otherwise two nodes whose numbers are far apart could each reject the sink's
plan as old, and make the sink renumber for ever.
"""

LAST_PLAN = 2**31 - 1
_WINDOW = 2**16


def following(plan: int) -> int:
    """The number of the next plan. 0 stands for no plan yet."""
    return plan % LAST_PLAN + 1


def lead(plan: int, known: int) -> int:
    """By how many plans `plan` comes after the `known` one; below 0 if it comes before.

    A plan that is too far from the known one to tell counts as later.
    """
    if not (plan and known):
        return plan - known
    return min((plan - known + _WINDOW) % LAST_PLAN - _WINDOW, _WINDOW + 1)
