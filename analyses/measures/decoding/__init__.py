"""Leave-two-out decoding of sounds from the responses to them; see docs/analyses/decoding-models.md."""

from entrainlab.analyses.measures.decoding.models import decode_phonemes, decode_static, decode_time_varying
from entrainlab.analyses.measures.decoding.options import Decoded, Options

__all__ = ["Decoded", "Options", "decode_phonemes", "decode_static", "decode_time_varying"]
