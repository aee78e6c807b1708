"""The messages between neighbours: what each holds, and how it is packed and checked.

`messages` and `tree_messages` declare each kind once, with its fields and their ranges.
`control_codec` and `cdr` derive the packing and the checks from those declarations, and `codec`
joins the two.
"""
