import numpy as np
import pytest
import soundfile
from scipy import signal, stats

from entrainlab.analyses import InputError
from entrainlab.analyses.sound import synthesis
from entrainlab.analyses.sound.audio import Sound, read_sound
from entrainlab.analyses.sound.envelope import compute_envelope
from entrainlab.analyses.sound.stimuli import Recipe, make_stimuli
from entrainlab.cli.stimuli import stimuli

KINDS = ["hilbert", "cochlear"]


def modulated_tones(sfreq):
    time = np.arange(2 * sfreq) / sfreq
    return 0.2 * (1 - np.cos(2 * np.pi * 4 * time)) * np.sin(2 * np.pi * 2000 * time)


@pytest.mark.parametrize("kind", KINDS)
def test_the_envelope_is_the_modulator_with_no_delay(kind):
    envelope = compute_envelope(Sound(modulated_tones(16_000), 16_000), 200, kind)
    expected = 0.2 * (1 - np.cos(2 * np.pi * 4 * np.arange(400) / 200))
    scale = 1 if kind == "hilbert" else expected.mean() / envelope.mean()
    np.testing.assert_allclose(envelope * scale, expected, atol=0.002)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("sfreq", "subtype", "channels"), [(44_100, "PCM_16", 2), (44_100, "PCM_24", 1), (48_000, "FLOAT", 2)]
)
def test_stereo_24_bit_and_48_khz_give_the_same_envelope(tmp_path, kind, sfreq, subtype, channels):
    soundfile.write(tmp_path / "a.wav", np.tile(modulated_tones(sfreq)[:, None], channels), sfreq, subtype)
    expected = compute_envelope(Sound(modulated_tones(44_100), 44_100), 100, kind)
    np.testing.assert_allclose(
        compute_envelope(read_sound(tmp_path / "a.wav"), 100, kind), expected, atol=1e-3 * expected.max()
    )


def modulation_peak(sounds, kind):
    envelope = np.concatenate([compute_envelope(sound, 100, kind) for sound in sounds])
    frequencies, power = signal.welch(envelope, 100, nperseg=200)
    centres = 2 ** np.arange(0, 4.5, 0.125)
    per_octave = [power[np.abs(np.log2((frequencies + 1e-9) / centre)) <= 0.5].sum() for centre in centres]
    return centres[np.argmax(per_octave)]


@pytest.mark.parametrize("kind", KINDS)
def test_real_speech_is_modulated_most_at_the_syllable_rate(data, kind):
    assert 3.5 <= modulation_peak(map(read_sound, sorted((data / "speech").glob("*.wav"))), kind) <= 5.5


def test_babble_is_modulated_like_speech():
    assert 3.5 <= modulation_peak([synthesis.make_babble(30, 8000, np.random.default_rng(0))], "cochlear") <= 5.5


def test_pulses_rise_in_30_ms_and_fall_in_10_at_the_sinusoids_peak_level():
    pulses = synthesis.modulate_in_pulses(Sound(np.ones(1000), 1000), 4.0).samples
    assert (pulses[:250].argmax(), np.flatnonzero(pulses[:250] > 1e-9)[-1]) == (30, 39)
    made = dict(make_stimuli("van-herck", Recipe(8000, 2.0)))
    assert list(made) == ["sam4", "puls4", "sam20", "puls20"]
    assert np.ptp([np.abs(each.samples).max() for each in made.values()]) < 1e-12


def test_jitter_is_uniform_around_the_period_and_trains_match_in_rms():
    intervals = np.diff(synthesis.train_onsets(2000, 4.5, 0.8, np.random.default_rng(0))) * 4.5
    assert stats.kstest(intervals, stats.uniform(0.6, 0.8).cdf).pvalue > 0.001
    made = dict(make_stimuli("momtaz", Recipe(16_000, 2.0)))
    assert len(made) == 18
    assert np.linalg.norm(made["ba_4.5Hz"].samples) == pytest.approx(np.linalg.norm(made["click_4.5Hz"].samples))


def test_the_command_writes_sounds_reversed_speech_and_a_figure(tmp_path):
    soundfile.write(tmp_path / "word.wav", np.linspace(0, 0.5, 8000), 8000)
    stimuli("lizarazu", tmp_path / "out", speech=[tmp_path / "word.wav"], sfreq=8000)
    assert read_sound(tmp_path / "out/am5.wav").duration == 1.6
    np.testing.assert_allclose(
        read_sound(tmp_path / "out/word_reversed.wav").samples, np.linspace(0.5, 0, 8000), atol=1e-4
    )
    assert (tmp_path / "out/stimuli.png").read_bytes().startswith(b"\x89PNG")
    with pytest.raises(InputError, match="not empty"):
        stimuli("lizarazu", tmp_path / "out")
