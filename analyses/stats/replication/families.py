"""Pooling comparable findings, with each sample counted once."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from entrainlab.analyses.stats.meta import meta_analysis, study_weights
from entrainlab.analyses.stats.replication.matching import Finding

THIS_STUDY = "This study"


def name_frequency(finding: Finding) -> str:
    """The finding's band, or else its rate."""
    return str(finding["band"] or (f"{finding['rate']:g} Hz" if np.isfinite(finding["rate"]) else ""))


def name_measure(measure: str) -> str:
    """A measure as papers print it."""
    return measure.upper() if measure in ("snr", "itc", "ihps", "plv", "isc") else measure[:1].upper() + measure[1:]


def name_family(finding: Finding) -> str:
    """All that comparable findings share: contrast, measure, stimulus, band or rate, and hemisphere."""
    side = "" if finding["hemisphere"] == "both" else f"{finding['hemisphere']} hemisphere"
    parts = (name_measure(finding["measure"]), finding["stimulus"], name_frequency(finding), side)
    return f"{', '.join(filter(None, parts))}: {finding['first']} − {finding['second']}"


@dataclass(frozen=True, eq=False)
class Family:
    """``studies`` has a row per sample, with this study last: label, n1, n2, d, ci_low, ci_high, weight_percent."""

    name: str
    studies: pd.DataFrame
    pooled: pd.Series
    #: The values of this study that were pooled; empty if it could not test the findings.
    match: str
    #: The findings that have no d, and whose sample is therefore absent.
    omitted: pd.DataFrame


def pool_families(verdicts: pd.DataFrame) -> list[Family]:
    """A random-effects meta-analysis of each family of `replication_table` that has two samples with a d.

    Several findings from one sample enter as their mean d, with the smallest of their n. This study enters with
    its test of the first finding that it could test.
    """
    families = []
    for _, rows in verdicts.groupby(verdicts["family"].str.casefold(), sort=False):
        known, ours = rows[rows["original_d"].notna()], rows[rows["d"].notna()].head(1)
        samples = known["sample"].str.casefold()
        if samples.nunique() + len(ours) < 2:
            continue
        studies: list[tuple[object, ...]] = [
            (each["citation"].iloc[0], each["original_n1"].min(), each["original_n2"].min(), each["original_d"].mean())
            for _, each in known.groupby(samples, sort=False)
        ]
        studies += [(THIS_STUDY, *each) for each in ours[["n1", "n2", "d"]].to_numpy()]
        table = pd.DataFrame(studies, columns=["label", "n1", "n2", "d"])
        effects = (table["d"], table["n1"], table["n2"])
        table = table.join(study_weights(*effects)[["ci_low", "ci_high", "weight_percent"]])
        omitted = rows[~rows["sample"].str.casefold().isin(samples)]
        pooled = meta_analysis(*effects).iloc[0]
        families.append(Family(rows["family"].iloc[0], table, pooled, "".join(ours["match"]), omitted))
    return families
