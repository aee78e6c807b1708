"""Whatever comes to the port of a mesh's discovery, the hosts find each other afterwards."""

from hello_packets import CASES, run_case
from nonsense import for_all


def test_hosts_meet_after_false_and_damaged_packets():
    assert for_all(CASES, run_case, cases=150, number=0) == 150
