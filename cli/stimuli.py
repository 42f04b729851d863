"""The command that writes stimuli."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from entrainlab.analyses.errors import InputError
from entrainlab.cli.console import out


def stimuli(
    paper: Annotated[str, typer.Argument(help="lizarazu, momtaz or van-herck.")],
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A new or empty folder.")],
    duration: Annotated[float | None, typer.Option(min=0.1, max=3600, help="Seconds; by default the paper's.")] = None,
    rate: Annotated[list[float] | None, typer.Option(help="A rate in Hz, in place of the paper's; repeatable.")] = None,
    carrier: Annotated[Literal["white", "speech"] | None, typer.Option(help="The noise's spectrum.")] = None,
    token: Annotated[Path | None, typer.Option(help="A recorded syllable, in place of the synthetic /ba/.")] = None,
    speech: Annotated[list[Path] | None, typer.Option(help="A sound file to write reversed; repeatable.")] = None,
    sfreq: Annotated[int, typer.Option(min=8000, max=192_000, help="The sampling rate.")] = 44_100,
    seed: Annotated[int, typer.Option(min=0, help="The seed of noise and jitter.")] = 0,
) -> None:
    """Write a paper's stimuli as WAV files, with a figure of their waveforms and envelopes."""
    from itertools import chain

    from entrainlab.analyses.sound.audio import read_sound, write_sound
    from entrainlab.analyses.sound.stimuli import Recipe, make_stimuli
    from entrainlab.analyses.sound.synthesis import reverse
    from entrainlab.dashboards.figures.sounds import draw_sheet, take_excerpt

    if folder.exists() and any(folder.iterdir()):
        raise InputError(f"{folder} is not empty, and nothing is overwritten. Choose a new folder.")
    reversed_speech = {f"{path.stem}_reversed": reverse(read_sound(path)) for path in speech or ()}
    if len(reversed_speech) < len(speech or ()):
        raise InputError("Two of the --speech files have the same name. Rename one.")
    recipe = Recipe(sfreq, duration, tuple(rate) if rate else None, carrier, read_sound(token) if token else None, seed)
    sounds = chain(make_stimuli(paper, recipe), reversed_speech.items())
    folder.mkdir(parents=True, exist_ok=True)
    excerpts = []
    for name, sound in sounds:
        write_sound(folder / f"{name}.wav", sound)
        excerpts.append(take_excerpt(name, sound))
    draw_sheet(excerpts[:24], folder / "stimuli.png")
    out.print(f"Wrote {len(excerpts)} sounds and stimuli.png to {folder}. Calibrate their level on your own equipment.")
