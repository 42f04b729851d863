import pandas as pd

from entrainlab.analyses.stats.design import Sample, run_test
from entrainlab.analyses.study.planned import PlannedTest


def test_a_post_hoc_with_no_variance_leaves_the_anova_standing():
    lags = {"a": [0, 0, 0, 0], "b": [0, 0, 0, 0], "c": [60, 75, 70, 90]}
    measures = pd.DataFrame(
        {"participant": str(index), "condition": name, "value": float(value)}
        for name, values in lags.items()
        for index, value in enumerate(values)
    )
    test = PlannedTest(measure="lag", within=["condition"], posthoc=["condition"])
    outcome = run_test(test, Sample(measures, measures[["participant"]].drop_duplicates()))
    assert list(outcome.tests["effect"]) == ["condition", "a − c", "b − c"]
    assert any(note.startswith("Not tested, a − b") for note in outcome.notes)
