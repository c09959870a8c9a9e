"""The variances, limits and p-values, against values worked out by hand."""

import numpy as np
import pytest
from support import PREDICTORS, assert_close, grow, simulate

import rfsrc as rf
from rfsrc.analysis.importance.intervals import Subsample

Z_95, Z_75 = 1.6448536269514722, 0.6744897501960817
REPLICATES = [7, 1, 3, 9, 5]  # mean 5, mean square about it 8, and about the estimate of 4, 9


def made_of(replicates, estimate=4.0, b=50):
    """A result for one variable, on 200 rows."""
    replicates = np.reshape(replicates, (-1, 1, 1)).astype(float)
    return Subsample(grow("regr", ntree=1), ["x"], np.array([[estimate]]), replicates, b, 0)


def regions(*args, **options):
    return rf.extract_subsample(made_of(*args, **options), alpha=0.1, standardize=False)


def test_the_subsampling_variance_is_b_over_n_times_the_mean_square():
    assert_close(regions(REPLICATES).se_Z ** 2, [50 / 200 * 8])


def test_the_jackknife_variance_is_b_over_n_less_b_times_the_mean_square_about_the_estimate():
    assert_close(regions(REPLICATES).se_jk_Z ** 2, [50 / 150 * 9])


def test_normal_limits_and_p_values_are_about_the_estimate():
    found, z = regions(REPLICATES), np.array([-Z_95, -Z_75, 0, Z_75, Z_95])
    assert list(found.ci_Z.index) == ["5%", "25%", "50%", "75%", "95%"]
    assert_close(found.ci_Z["x"], 4 + z * np.sqrt(2))
    assert_close(found.ci_jk_Z["x"], 4 + z * np.sqrt(3))
    assert found.var_sel_Z.loc["x"].to_dict() == pytest.approx(
        {"lower": 1.673826, "mean": 4, "upper": 6.326174, "pvalue": 0.002338867, "signif": True}
    )
    assert found.var_jk_sel_Z.loc["x", "pvalue"] == pytest.approx(0.01046067)


def test_nonparametric_limits_reflect_the_rescaled_replicates():
    found = regions(REPLICATES)
    # The differences from 4 are -3, -1, 1, 3 and 5, and sqrt(b / n) is a half.
    assert_close(found.ci["x"], [1.5, 2.5, 3.5, 4.5, 5.5])
    assert found.var_sel.loc["x"].tolist() == [1.5, 3.5, 5.5, 0.2, True]  # only 9 reaches 2 x 4
    assert_close(found.boxplot_dta["x"], [5, 2, 3, 6, 4])


def test_a_quantile_is_the_first_replicate_whose_share_reaches_the_level():
    assert_close(regions(range(1, 101), b=None).ci["x"], [5, 25, 50, 75, 95])


def test_the_bootstrap_variance_is_the_plain_mean_square():
    found = rf.extract_bootsample(made_of([4, -2, 0, 6, 2], 1, None), 0.1, standardize=False)
    assert_close(found.se**2, [8])
    assert_close(found.ci_Z["x"][["5%", "95%"]], [1 - Z_95 * np.sqrt(8), 1 + Z_95 * np.sqrt(8)])
    assert found.var_sel.loc["x"].tolist() == [-2, 2, 6, 0.4, False]


def test_replicates_that_could_not_be_measured_are_left_out():
    assert repr(regions([np.nan, *REPLICATES, np.nan])) == repr(regions(REPLICATES))
    nothing = regions([np.nan, np.nan]).var_sel_Z.loc["x"]
    assert np.isnan([nothing["lower"], nothing["pvalue"]]).all()
    assert not nothing["signif"]


def test_a_variable_that_never_splits_is_not_significant():
    found = regions([0, 0, 0], estimate=0)
    for table in (found.var_sel, found.var_sel_Z, found.var_jk_sel_Z):
        assert table.loc["x"].tolist() == [0, 0, 0, 1, False]


def test_outcomes_and_classes_are_chosen_by_label_or_position_and_numbers_are_standardized():
    result = rf.subsample(grow("mix+"), 3)
    whole = rf.vimp(result.rf, block_size=1)
    z = rf.extract_subsample(result, m_target="z")
    assert_close(z.vmp, whole.importance["z"] / simulate()["z"].var())
    assert_close(z.vmp_s[2], result.vmp_s.loc[2]["z"] / simulate()["z"].var())
    for choice in ({"m_target": "label", "target": "q"}, {"m_target": 1, "target": 2}):
        by_class = rf.extract_subsample(result, **choice)
        assert_close(by_class.vmp, whole.class_output["label"].importance["q"])


def test_a_class_is_found_whether_it_is_spelt_as_text_or_as_a_number():
    for labels, target in (([0, 1], "1"), (["0", "1"], 1)):
        data = simulate().assign(label=lambda d, to=labels: d["flag"].cat.rename_categories(to))
        result = rf.subsample(grow("class", data), 3)
        assert_close(rf.extract_subsample(result, target=target).vmp, result.vmp[labels[1]])


def test_a_cause_is_chosen_by_its_status_code():
    data = simulate().assign(event=lambda d: d["event"].map({0: 0, 1: 1, 2: 5}))
    result = rf.subsample(grow("surv-CR", data), 3)
    assert_close(rf.extract_subsample(result).vmp, result.vmp[1])
    for code in (1, 5):
        assert_close(rf.extract_subsample(result, target=code).vmp, result.vmp[code])


@pytest.mark.parametrize(("bootstrap", "n_tables"), [(False, 3), (True, 2)])
def test_printing_gives_the_tables_for_every_column(bootstrap, n_tables):
    result = rf.subsample(grow("class"), 3, bootstrap=bootstrap)
    lines = repr(result).splitlines()
    assert [line for line in lines if line.startswith("=")] == [
        f"===== VIMP confidence regions for {label} =====" for label in ("all", "p", "q", "r")
    ]
    titles = ["nonparametric:", "parametric:", "parametric (jackknife):"][:n_tables]
    assert [line for line in lines if line.endswith(":")] == titles * 4
    header, first = lines[lines.index("parametric:") + 1 :][:2]
    assert header.split() == PREDICTORS
    assert_close(np.float64(first.split()[1:]), rf.extract_subsample(result).ci_Z.iloc[0].round(4))
    assert result._repr_html_().count("97.5%") == 4 * n_tables


def test_bad_input_is_explained():
    result = rf.subsample(grow("class"), 2)
    with pytest.raises(TypeError, match=r"result of subsample\(\); got Fit"):
        rf.extract_subsample(result.rf)
    with pytest.raises(ValueError, match="alpha must be a number between"):
        rf.extract_subsample(result, alpha=95)
    with pytest.raises(ValueError, match="'all', 'p', 'q', 'r', or its position"):
        rf.extract_subsample(result, target=4)
    with pytest.raises(ValueError, match="Did you mean 'label'"):
        rf.extract_subsample(result, m_target="lable")
    with pytest.raises(ValueError, match="These are subsamples"):
        rf.extract_bootsample(result)
