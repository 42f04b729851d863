import pandas as pd

from entrainlab.analyses.results.tables import conform
from entrainlab.analyses.stats.apa import apa_cell, apa_paragraphs


def test_a_cell_is_named_once_and_no_row_stands_under_another_cells_name():
    rows = {"within": ["rate 4", "rate 4", "rate 20", ""], "effect": ["group", "side", "group", "age"]}
    tests = conform("tests", pd.DataFrame(rows | {"statistic_name": "F", "statistic": 1.0, "p": 0.5}))
    end = "was not significant, F = 1.00, p = .500."
    assert apa_paragraphs(tests) == [
        f"For rate 4, the effect of group {end} The effect of side {end}",
        f"For rate 20, the effect of group {end}",
        f"The effect of age {end}",
    ]


def test_table_cells_are_rounded_as_sentences_are():
    cells = [("r", 0.169), ("ρ low", -0.169), ("ηp²", 0.00216), ("d", 0.5), ("Mean", 0.169)]
    assert [apa_cell(*each) for each in cells] == [".17", "−.17", "< .01", "0.50", None]
