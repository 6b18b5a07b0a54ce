"""A regular file is read as pandas reads it, and no rule for odd files fires on it."""

import numpy as np
import pandas as pd
import pytest

from skopls import read_answers

same = pd.testing.assert_frame_equal

TOOL_NAMES = [
    *["Status", "Start date", "StartDate", "EndDate", "ResponseId", "Respondent ID", "Start Date"],
    *["Collector ID", "V1", "V7", "Finished", "DistributionChannel", "record_id", "Response"],
]
REMARKS = [
    *["fine", 'a 15" screen', '"Great" service', '"', "Wishes:\nparking,hours,staff", "1,2"],
    *["a;b;c", "x|y", "one\r\ntwo", "Total", "Too busy", "sep=;", "très bien", "12", "a\tb"],
]
CODES = ["1e3", "1000", "12e345", "7f2a", "b9c1", "0x1f", "1_000", "1.2.3", "3-4"]
LABELS = ["Never", "Rarely", "Much, really", "Always"]


def random_survey(seed):
    """Return ratings among other columns, with empty and declining respondents near the top."""
    rng = np.random.default_rng(seed)
    n_rows = rng.integers(12, 60)
    kinds = {
        "rating": lambda: rng.integers(1, 6, n_rows),
        "status": lambda: rng.integers(0, 3, n_rows),
        "label": lambda: rng.choice(LABELS, n_rows),
        "mean": lambda: (rng.integers(3, 16, n_rows) / 3).round(3),
        "size": lambda: rng.normal(size=n_rows) * 10.0 ** rng.integers(-7, 7),
        "flag": lambda: rng.choice([True, False], n_rows),
        "code": lambda: rng.permutation(np.resize(CODES, n_rows)),
        "remark": lambda: pd.Series(rng.permutation(np.resize(REMARKS, n_rows))),
        "name": lambda: [f"Person {k}" for k in range(n_rows)],
    }
    chosen = ["rating", *rng.choice(list(kinds), rng.integers(1, 9))]
    names = rng.permutation([*TOOL_NAMES, *(f"q{k}" for k in range(8)), "If so, why?"])
    answers = pd.DataFrame({name: kinds[k]() for name, k in zip(names, chosen, strict=False)})
    declines = np.isin(answers.index, rng.integers(0, 6, 2))
    is_empty = np.isin(answers.index, rng.integers(0, 6, 2)) & ~declines
    numbers_and_labels = answers.select_dtypes(exclude=bool).columns
    answers[numbers_and_labels] = answers[numbers_and_labels].mask(
        pd.Series(declines | is_empty), axis=0
    )
    answers["consent"] = np.where(declines, "No", "Yes")
    answers["reason"] = pd.Series(rng.choice(["Too busy", "Total"], n_rows)).where(declines)
    return answers[rng.permutation(answers.columns)], rng


def check_text(seed, folder):
    answers, rng = random_survey(seed)
    sep, decimal = [(",", "."), (";", ","), (";", "."), ("|", "."), ("\t", ".")][seed % 5]
    if sep != ",":  # There, 3.667 alone does not show its mark.
        answers["weight"] = 0.25 + rng.integers(0, 3, len(answers))
    file = folder / "survey.csv"
    answers.to_csv(file, sep=sep, decimal=decimal, index=seed % 3 == 0)
    same(read_answers(file), pd.read_csv(file, sep=sep, decimal=decimal))


def check_workbook(seed, folder):
    file = folder / "survey.xlsx"
    random_survey(seed)[0].to_excel(file, index=seed % 3 == 0)
    same(read_answers(file), pd.read_excel(file, engine="calamine"))


@pytest.mark.parametrize("seed", range(15))
def test_a_regular_text_gives_the_table_of_pandas(seed, tmp_path):
    check_text(seed, tmp_path)


@pytest.mark.slow
def test_many_regular_texts_give_the_table_of_pandas(tmp_path):
    for seed in range(15, 215):
        check_text(seed, tmp_path)


@pytest.mark.slow
def test_regular_workbooks_give_the_table_of_pandas(tmp_path):
    for seed in range(30):
        check_workbook(seed, tmp_path)


RATINGS = "3,4,5\n2,4,1\n3,3,1\n" * 5
REGULAR = {
    "a status beside a start date": "Start date,Status\n" + "2026-01-05,1\n2026-01-05,2\n" * 5,
    "a status beside two system columns": "StartDate,EndDate,Status\n" + "a,b,1\nc,d,0\n" * 5,
    "IDs that are not Qualtrics's": "ResponseId,Status\n1,1\n2,2\n3,0\n",
    "a decliner": "consent,why,a,b\n" + "Yes,,1,2\n" * 4 + "No,Too busy,,\nYes,,2,2\n",
    "a first decliner": "consent,why,a,b\nNo,Too busy,,\n" + "Yes,,1,2\nYes,Keen,2,2\n" * 9,
    "a quoted cell like a row": 'a,b,c\n1,2,fine\n2,2,"Wishes:\nparking,hours,staff"\n3,4,ok\n',
    "codes": "a,code\n1,1e3\n2,1000\n3,12e345\n4,7f2a\n",
    "a number among remarks": 'a,remark\n1,"1,2"\n2,good\n3,bad\n4,12\n',
    "ticked boxes": 'a,boxes\n1,"1,2"\n2,3\n3,"2,10"\n4,1\n5,2\n',
    "three ticked boxes": "a;boxes\n1;1,2\n2;3\n3;1,2,4\n4;1\n",
    "repeated names": "q,q,q.1,q\n1,2,3,4\n",
    "an unnamed last column": "a,b,\n1,2,3\n1,2,3\n",
    "numbers as names": f"1,2,3\n{RATINGS}",
    "one column with a semicolon": "remark\nfine\ngood;cheap\nfine\nbad\n",
    "one column of sentences": "What do you think?\nfine\nIt is very good\nbad\n",
    "three decimals beside whole numbers": "a,b\n1,2.500\n2,3\n",
    "a last remark of Total": f"a,b,c,remark\n{RATINGS},,,Total\n",
    "a Response among answers": "Start Date,a,b\n,Response,\n" + "x,Response,1\n" * 5,
    "one column of short comments": "what you think\nit was good\nnot so bad\n",
    "padded decimals": "a,b\n1,01.5\n2,10.5\n",
    "an index and one column": ",a\n0,x\n1,y\n2,z\n",
    "booleans": "a,b\nTrue,TRUE\nFalse,\n",
    "a column of NA": "a,b\n1,NA\n2,NA\n",
}


@pytest.mark.parametrize("name", REGULAR)
def test_no_rule_fires_on(name, saved):
    file = saved(REGULAR[name])
    same(read_answers(file), pd.read_csv(file, sep=";" if name.startswith("three t") else ","))


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1e3", "1000", "12e345"], ["1e3", "1000", "12e345"]),
        (["007", "120", "130"], ["007", "120", "130"]),
        (["12345678901234567", "1"], ["12345678901234567", "1"]),
        (["1", "2", "Don't know"], [1, 2, "Don't know"]),
        (["1", "2", "3", "4", "1e3"], [1, 2, 3, 4, 1000]),
        (["1", "2", "3", "4", "1e3", "x"], [1, 2, 3, 4, "1e3", "x"]),
        (["None", "NA", "Some"], ["None", "NA", "Some"]),
    ],
    ids=str,
)
def test_cells_become_numbers_only_in_a_column_of_numbers(saved, cells, values):
    assert read_answers(saved("\n".join(["x", *cells])))["x"].tolist() == values


def test_commas_in_names_and_numbers_do_not_outvote_semicolons(saved):
    frame = read_answers(saved("a, x;b, y\n1,5;2,5\n3,5;4,25\n"))
    assert frame.to_dict("list") == {"a, x": [1.5, 3.5], "b, y": [2.5, 4.25]}
