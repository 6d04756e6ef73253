import warnings

import pytest

from priorcond.report import Claims, Table, check, printed_warnings


def test_check_passes_only_what_is_true(capsys):
    check("it holds", [1e9, 2e9 + 1], [1e9, 2e9])
    assert capsys.readouterr().out == "✓ it holds\n"
    for left, right in [(1e-20, 2e-20), (1e-3, 0), (float("nan"), 1)]:
        with pytest.raises(AssertionError, match="Not true: it holds"):
            check("it holds", left, right)


def test_verdicts_follow_the_outcome_and_the_parameters_used():
    claims = Claims()
    for holds, using in [(True, ""), (True, "fitted"), (True, "chosen"), (False, "fitted")]:
        claims.add("claim", 1, 2, holds, using)
    assert [row[-1] for row in claims.rows] == [
        "reproduced",
        "reproduced with a fitted parameter",
        "reproduced with a chosen parameter",
        "not reproduced",
    ]


def test_a_table_is_rounded_alike_in_text_markdown_and_csv(tmp_path, monkeypatch):
    monkeypatch.setenv("PRIORCOND_FIGURES", str(tmp_path))
    table = Table(["λ", "a|b"], [[1 / 3, "x, y"]]).save("t")
    assert repr(table) == "λ      a|b\n-----  ----\n0.333  x, y"
    assert table._repr_markdown_() == "| λ | a&#124;b |\n| :-- | :-- |\n| 0.333 | x, y |"
    assert (tmp_path / "t.csv").read_text("utf-8") == 'λ,a|b\n0.333,"x, y"\n'
    with pytest.raises(ValueError, match="row has 1 entries"):
        table.append([1])


def test_warnings_can_be_printed_as_plain_text(capsys):
    with printed_warnings():
        warnings.warn("mind the gap", RuntimeWarning, stacklevel=1)
    assert capsys.readouterr() == ("RuntimeWarning: mind the gap\n", "")
