"""Children with and without a language disorder who hear words and sounds, with the design of Nora et al. (2024).

In each hemisphere two patches repeat the sound's low and high frequencies after one lag. A third follows its
envelope over a later window of lags, and is weaker in DLD. The effects are made up, and much larger than real ones.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from entrainlab.analyses.arrays import FloatArray
from entrainlab.analyses.simulation import behaviour, bids, items, meg, meg_bids, starter
from entrainlab.analyses.simulation.cohort import Cohort
from entrainlab.analyses.simulation.truth import TrueValue, write_truth
from entrainlab.analyses.sound.audio import Sound, write_sound
from entrainlab.analyses.sound.features import auditory_spectrogram

PARTICIPANTS = 16
GROUPS = ("TD", "DLD")

SFREQ, REPEATS = 100, 3
ITEMS = {"words": 14, "sounds": 10, "pseudowords": 8}
#: Three pairs of gradiometers over each auditory cortex.
SENSORS = {
    side: [f"MEG {place}{coil}" for place in places for coil in (2, 3)]
    for side, places in (("left", ("023", "024", "151")), ("right", ("133", "134", "261")))
}
#: In seconds: the range of the pauses between sounds, and the silence at each end of a recording.
PAUSE, MARGIN = (0.8, 1.0), 3.0

#: In ms: the lag of the early response, the first and last lag of the late one, and the peaks of that to meaning.
EARLY, LATE, MEANING = 90, (200, 300), (780, 920)
#: The left patches for low frequencies, high frequencies and the late response. The right ones mirror them.
PATCHES = ((-48, -22, 7), (-44, -32, 12), (-56, -10, 0))
#: A typical child's early and late response, as the SD in nAm of the moments over all items.
MOMENTS = {"words": (1.8, 1.8), "sounds": (1.8, 0.0), "pseudowords": (1.8, 1.8)}
#: The late response in DLD, as a share of the typical one.
DLD_GAIN = 0.1
#: The SD over sounds of the late patch's peaks for meaning, in nAm. Words have none.
MEANING_MOMENT = 20.0
SEMANTIC_FEATURES = 12
#: Background activity of each dipole, in nAm/√Hz at 1 Hz.
BACKGROUND = 2.0
#: Each group's mean hit rate in the one-back task, in %, and the SD within a group.
HIT_RATES, HIT_RATE_SD = {"TD": 88, "DLD": 82}, 7

COLUMNS = {"group": "Simulated group.", "age": "Simulated age in years."}
_FEW_SENSORS = "The simulation has only these sensors; the paper took 14 pairs a side."
_REGIONS = {"envelope": ["both", "left", "right"]} | dict.fromkeys(
    ("spectrogram", "phonemes", "spectrum", "modulation", "semantics"), "both"
)
#: The settings that are scaled down. None removes a key.
SCALED = {
    "preprocessing.highpass": (0.1, "Twelve sensors are too few for the paper's tSSS and ICA, so this is all."),
    "cleaning": (None, ""),
    "regions.both.channels": (SENSORS["left"] + SENSORS["right"], ""),
    "regions.left.channels": (SENSORS["left"], _FEW_SENSORS),
    "regions.right.channels": (SENSORS["right"], _FEW_SENSORS),
    "regions.all": (None, ""),
    "analyses.decoding.feature_regions": (_REGIONS, "For speed, each side decodes only the envelope."),
    "analyses.decoding.sfreq": (50, "For speed; 100 in the paper."),
    "analyses.decoding.lags": ([0.02, 0.36], "For speed; up to 0.42 in the paper."),
    "analyses.decoding.min_phoneme_count": (4, "There are few words; 10 in the paper."),
    "analyses.decoding.sweep": (["envelope"], "For speed; the paper also swept the spectrogram."),
    "analyses.decoding.penalties": ([30.0], "For speed, there is one; remove this line to choose among several."),
    "analyses.decoding.spectrogram_bands": (16, "For speed; 128 in the paper."),
    "analyses.decoding.permutations": (99, "For speed; 200 in the paper."),
    "analyses.decoding.static_permutations": (99, "For speed; 1000 in the paper."),
}


@dataclass(frozen=True, eq=False)
class _Item:
    name: str
    category: str
    code: int
    #: The amplitude of the low and of the high frequencies, (2, samples) at `SFREQ`.
    bands: FloatArray
    #: A z score for each peak of `MEANING`.
    meaning: FloatArray


def write_cohort(cohort: Cohort) -> None:
    """Write the study file, the items, the recordings, the task's scores and the planted values."""
    study = starter.read_starter("nora")
    for key, (value, comment) in SCALED.items():
        starter.change_setting(study, key, value, comment)
    name = starter.write_study(cohort, study, "Nora et al. (2024)")
    played = _write_items(cohort)
    truth: list[TrueValue] = []
    people, scores = [], []
    for index, participant in cohort.participants():
        rng, group = cohort.random(participant), GROUPS[index % 2]
        people.append({"participant": participant, "group": group, "age": int(rng.integers(10, 16))})
        hit_rate = min(100.0, rng.normal(HIT_RATES[group], HIT_RATE_SD))
        scores.append({"participant": participant, "hit_rate": round(hit_rate, 1)})
        gains = rng.lognormal(0, 0.1, 2) * (1, DLD_GAIN if group == "DLD" else 1) * (not cohort.null)
        truth += _list_truth(participant, group, gains)
        _write_recording(cohort, participant, played, gains)
    behaviour.write_rows(cohort.folder / "behaviour" / "scores.tsv", scores)
    bids.write_description(cohort.folder / "bids", name, people, COLUMNS)
    write_truth(cohort.folder, truth, [])


def _make_sounds(cohort: Cohort) -> Iterator[tuple[str, str, Sound, str]]:
    """Each item's name, category, sound and TextGrid, which is written in one of the forms that Praat saves."""
    rng = cohort.random("words")
    for number, word in enumerate(items.spell_words(rng, ITEMS["words"] + ITEMS["pseudowords"])):
        category = "words" if number < ITEMS["words"] else "pseudowords"
        name = f"{category[:-1]}{number % ITEMS['words'] + 1:02d}"
        sound, intervals = items.speak_word(rng, word)
        textgrid = f"textgrids/{name}.TextGrid"
        items.write_textgrid(cohort.folder / textgrid, intervals, number % 3 == 1, ("utf-8", "utf-16")[number % 2])
        yield name, category, sound, textgrid
    rng = cohort.random("sounds")
    for number in range(ITEMS["sounds"]):
        yield f"sound{number + 1:02d}", "sounds", items.make_environmental(rng), ""


def _write_items(cohort: Cohort) -> list[_Item]:
    """Write the sounds, their TextGrids, the item table and the semantic vectors."""
    for folder in ("bids/stimuli", "textgrids"):
        (cohort.folder / folder).mkdir(parents=True)
    rng = cohort.random("meanings")
    loadings = rng.normal(size=(len(MEANING), SEMANTIC_FEATURES))
    made, table, semantics = [], [], []
    for code, (name, category, sound, textgrid) in enumerate(_make_sounds(cohort), 1):
        file = f"bids/stimuli/{name}.wav"
        write_sound(cohort.folder / file, sound)
        table.append({"item": name, "category": category, "event": code, "sound": file, "textgrid": textgrid})
        bands = auditory_spectrogram(sound, SFREQ, 32).T.reshape(2, 16, -1).mean(axis=1)
        made.append(_Item(name, category, code, bands, rng.normal(size=len(MEANING))))
        if category != "pseudowords":
            vector = rng.normal(made[-1].meaning @ loadings, 0.5)
            semantics.append({"item": name} | {f"feature{at}": round(each, 3) for at, each in enumerate(vector, 1)})
    behaviour.write_rows(cohort.folder / "items.tsv", table)
    behaviour.write_rows(cohort.folder / "semantics.tsv", semantics)
    return made


def _list_truth(participant: str, group: str, gains: FloatArray) -> Iterator[TrueValue]:
    for category, typical in MOMENTS.items():
        early, late = map(float, gains * typical)
        keys = (participant, "", group, category, "both")
        yield TrueValue(*keys, "early_moment", early, "nAm")
        yield TrueValue(*keys, "late_moment", late, "nAm")
        yield TrueValue(*keys, "early_lag", EARLY if early else None, "ms")
        yield TrueValue(*keys, "late_from", LATE[0] if late else None, "ms")
        yield TrueValue(*keys, "late_to", LATE[1] if late else None, "ms")


def _respond(played: list[_Item], gains: FloatArray) -> Iterator[FloatArray]:
    """The moments of one hemisphere's patches for each item, (patches, samples) in nAm from its onset."""
    lag, first, last = (round(each * SFREQ / 1000) for each in (EARLY, *LATE))
    held = [np.convolve(item.bands.sum(axis=0), np.ones(last - first + 1)) for item in played]
    early_sd, late_sd = np.hstack([item.bands for item in played]).std(), np.hstack(held).std()
    for item, envelope in zip(played, held, strict=True):
        early, late = gains * MOMENTS[item.category]
        moments = np.zeros((len(PATCHES), max(round(1.1 * SFREQ), first + len(envelope))))
        moments[:2, lag : lag + item.bands.shape[1]] = early * item.bands / early_sd
        moments[2, first : first + len(envelope)] = late * envelope / late_sd
        if item.category == "sounds":
            time = 1000 * np.arange(moments.shape[1]) / SFREQ
            peaks = np.exp(-0.5 * (np.subtract.outer(time, MEANING) / 50) ** 2)
            moments[2] += gains[0] * MEANING_MOMENT * peaks @ item.meaning
        yield moments


def _write_recording(cohort: Cohort, participant: str, played: list[_Item], gains: FloatArray) -> None:
    rng, responses = cohort.random(participant, "meg"), list(_respond(played, gains))
    order = np.concatenate([rng.permutation(len(played)) for _ in range(REPEATS)])
    spans = [played[index].bands.shape[1] + round(rng.uniform(*PAUSE) * SFREQ) for index in order]
    *onsets, end = np.cumsum([round(MARGIN * SFREQ), *spans])
    sources, events = np.zeros((len(PATCHES), end + round(MARGIN * SFREQ))), []
    for onset, index in zip(onsets, order, strict=True):
        item = played[index]
        sources[:, onset : onset + responses[index].shape[1]] += responses[index]
        duration = item.bands.shape[1] / SFREQ
        events.append(meg_bids.Event(onset / SFREQ, duration, item.category, item.code, f"{item.name}.wav"))
    head = meg.place_head(rng, SFREQ, SENSORS["left"] + SENSORS["right"])
    fields = head.patch_fields(PATCHES) + head.patch_fields([(-x, y, z) for x, y, z in PATCHES])
    raw = meg.record(rng, head, fields, sources, BACKGROUND)
    meg_bids.write_meg(cohort.folder / "bids", raw, participant, "listening", events)
