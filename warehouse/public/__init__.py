"""What may be given to the public: a few views of one plan, without the figures of small sets of members.

`population` finds who is behind the figures, `totals` states how the figures add up, `suppression` chooses
what to withhold, and `columns` blanks it.
"""

from warehouse.public.export import Export, for_the_public

__all__ = ["Export", "for_the_public"]
