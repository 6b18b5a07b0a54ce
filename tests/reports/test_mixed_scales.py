"""Which variant of alpha a document shows, above all for items on different scales."""

import re

import pytest
from helpers import BLOCKS, PATHS, close, survey

from skopls import OrdinalPLSPathModel, bootstrap, report

ALPHA = "\N{GREEK SMALL LETTER ALPHA}"
LEFT_OUT = "is not given"


def with_an_index(*items, **params):
    """Return the summary of a survey in which these items run from 0 to 100, and its answers."""
    data = survey()
    data = data.assign(**{item: 25 * (data[item] - 1) for item in items})
    categories = dict.fromkeys(items, "continuous")
    model = OrdinalPLSPathModel(PATHS, BLOCKS, categories=categories, **params)
    return model.fit(data).summary(), data


def flat(result):
    return " ".join(str(result).split())


@pytest.mark.parametrize("anchors", [None, {"B": "b2"}])
def test_cronbachs_alpha_is_neither_shown_nor_judged_for_items_on_different_scales(anchors):
    summary, _ = with_an_index("b1", anchors=anchors)
    raw = summary.reliability.loc["B", "cronbach_alpha"]
    assert raw < 0.4 < 0.7 < summary.reliability.loc["B", "alpha"]
    (section,) = (s for s in summary._document().sections if s.key == "reliability")
    assert section.table["cronbach_alpha"].isna().to_dict() == {k: k == "B" for k in BLOCKS}
    assert not section.missed.loc["B", "cronbach_alpha"]
    assert LEFT_OUT in section.footnote
    text = flat(report(summary))
    assert "It is not given for B, whose items share no ordinal scale." in text
    assert f"{raw:.3f} for B" not in text
    assert f"every block by Cronbach's {ALPHA}" not in text


def test_the_table_of_reliabilities_keeps_the_raw_alpha():
    summary, data = with_an_index("b1")
    rows = data[BLOCKS["B"]]
    expected = 4 / 3 * (1 - rows.var().sum() / rows.sum(axis=1).var())
    close(summary.reliability.loc["B", "cronbach_alpha"], expected)


def test_a_report_does_not_describe_cronbachs_alpha_if_no_block_has_one():
    summary, _ = with_an_index(*(block[0] for block in BLOCKS.values()))
    assert "takes the answers as numbers" not in flat(report(summary))


def test_items_on_one_scale_draw_no_remark():
    text = flat(report(with_an_index()[0]))
    assert "takes the answers as numbers" in text
    assert LEFT_OUT not in text


def test_the_intervals_name_alpha_as_the_other_tables_do(Model):
    result = bootstrap(Model(PATHS, BLOCKS), survey(), n_resamples=200, random_state=0)
    text = str(report(result)).partition("intervals of reliability and AVE")[2]
    assert re.search(rf"(Ordinal|Standardized) {ALPHA} +0\.\d", text)
    assert not re.search("(Ordinal|Standardized) alpha", text)
