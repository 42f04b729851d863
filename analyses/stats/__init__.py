"""Tables in, tables out.

Every function takes a long table with a ``participant`` column. The participant is the unit of analysis:
several rows of one participant in one cell are averaged first, and never counted as independent.
"""

from entrainlab.analyses.stats.descriptives import describe
from entrainlab.analyses.stats.significance import adjust_p, significant_share
from entrainlab.analyses.stats.t_tests import t_test

__all__ = ["adjust_p", "describe", "significant_share", "t_test"]
