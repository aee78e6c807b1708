"""Plans are numbered from 1 to LAST_PLAN and then from 1 again, as in RFC 1982.

The sink must go on from the highest number that any node has seen, and a faulty node may name any.
Numbers that wrap around can never be used up.
"""

LAST_PLAN = 2**31 - 1


def following(plan: int) -> int:
    """The number of the next plan. 0 stands for no plan yet."""
    return plan % LAST_PLAN + 1


def lead(plan: int, other: int) -> int:
    """By how many plans `plan` comes after `other`; below 0 if it comes before."""
    if not (plan and other):
        return plan - other
    half = LAST_PLAN // 2
    return (plan - other + half) % LAST_PLAN - half
