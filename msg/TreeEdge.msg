# A message of varying size on one directed link of the tree to the sink.
# It is published on <a>/to/tree/to/<b>.
# It shares its serial and sequence numbers with <a>/to/<b>, where an OPEN has announced the topic.

# Values of `kind`, each for the one list that holds an item. Control uses none of these numbers.
uint8 REPORT=64
uint8 EXPLANATION=65
uint8 FIGURES=66

LinkHeader header
uint8 kind                    # one of the above
uint32 plan                   # as in Control
Report[<=1] report            # from a child, at the end of a plan
Explanation[<=1] explanation  # from a child, in place of a REQUEST
TourFigures[<=1] figures      # either way, if the sink moves
