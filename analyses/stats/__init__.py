"""Tables in, tables out.

Functions that take a table take a long one with a ``participant`` column. The participant is the unit of analysis:
several rows of one participant in one cell are averaged first, and never counted as independent.
"""

from entrainlab.analyses.stats.anova import anova
from entrainlab.analyses.stats.bayes import bayes_factor
from entrainlab.analyses.stats.correlation import correlate
from entrainlab.analyses.stats.descriptives import describe
from entrainlab.analyses.stats.effect_size import d_from_t
from entrainlab.analyses.stats.equivalence import tost
from entrainlab.analyses.stats.lateralization import lateralize
from entrainlab.analyses.stats.meta import meta_analysis
from entrainlab.analyses.stats.mixed import mixed_model
from entrainlab.analyses.stats.participant_table import describe_participants
from entrainlab.analyses.stats.power import minimum_d, power, sample_size
from entrainlab.analyses.stats.rank_tests import rank_test
from entrainlab.analyses.stats.significance import adjust_p, significant_share
from entrainlab.analyses.stats.t_tests import t_from_summary, t_test

__all__ = [
    "adjust_p",
    "anova",
    "bayes_factor",
    "correlate",
    "d_from_t",
    "describe",
    "describe_participants",
    "lateralize",
    "meta_analysis",
    "minimum_d",
    "mixed_model",
    "power",
    "rank_test",
    "sample_size",
    "significant_share",
    "t_from_summary",
    "t_test",
    "tost",
]
