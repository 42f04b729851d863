"""Mixed models with one random intercept, classical (REML) or robust."""

from entrainlab.analyses.stats.mixed.formula import quote_name
from entrainlab.analyses.stats.mixed.model import MixedModel, mixed_model

__all__ = ["MixedModel", "mixed_model", "quote_name"]
