"""Leave-two-out decoding of sounds from the responses to them; see docs/analyses/decoding-models.md."""

from entrainlab.analyses.measures.decoding.models import decode_phonemes as decode_phonemes
from entrainlab.analyses.measures.decoding.models import decode_static as decode_static
from entrainlab.analyses.measures.decoding.models import decode_time_varying as decode_time_varying
from entrainlab.analyses.measures.decoding.options import Decoded as Decoded
from entrainlab.analyses.measures.decoding.options import Options as Options
