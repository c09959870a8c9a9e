"""Split rules that users write in C."""

import numpy as np
import pytest
from support import (
    FORMULAS,
    assert_close,
    assert_same_trees,
    grow,
    run_python,
    simulate,
    with_holes,
)

import rfsrc as rf

DATA = simulate()
PARAMETERS = """unsigned int n, char *membership, double *time, double *event,
    unsigned int eventTypeSize, unsigned int eventTimeSize, double *eventTime, double *response,
    double mean, double variance, unsigned int maxLevel, double **feature, unsigned int featureCount
"""
BALANCED = """
    double gap = 0;
    for (unsigned i = 1; i <= n; i++) gap += membership[i] == LEFT ? 1 : -1;
    return -fabs(gap);
"""


@pytest.fixture(autouse=True)
def no_rules_left_behind(monkeypatch):
    monkeypatch.setattr("rfsrc.native.custom._compiled", {})


@pytest.fixture
def rule_file(tmp_path):
    def write(body, families=("REGR_FAM",), slot=2, name="mine.c", before=""):
        calls = "".join(f"registerThis(&rule, {family}, {slot});" for family in families)
        (tmp_path / name).write_text(
            f'#include <math.h>\n#include "splitCustom.h"\n{before}\n'
            f"static double rule({PARAMETERS}) {{ {body} }}\n"
            f"void registerCustomFunctions(void) {{ {calls} }}\n"
        )
        return tmp_path / name

    return write


def daughter_sizes(splitrule):
    options = {"bootstrap": "none", "nsplit": 0, "nodedepth": 1, "splitrule": splitrule}
    return list(rf.get_tree(rf.rfsrc("y ~ smooth", DATA, 1, **options), 0)["size"][1:])


@pytest.mark.parametrize("nsplit", [10, 0])
@pytest.mark.parametrize("holes", [0, 0.1])
@pytest.mark.parametrize("family", [family for family in FORMULAS if family != "unsupv"])
def test_each_example_grows_the_forest_of_its_built_in_twin(family, holes, nsplit):
    options = {"ntree": 4, "samptype": "swr", "na_action": "na.impute", "nsplit": nsplit}
    data = with_holes(DATA, holes)
    assert_same_trees(
        grow(family, data, splitrule="custom", **options), grow(family, data, **options)
    )


def test_a_compiled_rule_is_live_at_once_and_an_edit_replaces_it(rule_file):
    assert rf.compile_split_rules(rule_file(BALANCED, slot=16)) == {"regression": ["custom16"]}
    assert daughter_sizes("custom16") == [100, 100]
    rf.compile_split_rules(rule_file(BALANCED.replace("(gap)", "(gap + 100)"), slot=16))
    assert daughter_sizes("custom16") == [50, 150]
    assert daughter_sizes("custom1") == daughter_sizes("mse")


def test_an_edit_to_an_included_file_counts_too(rule_file, tmp_path):
    path = rule_file(BALANCED.replace("(gap)", "(gap + SHIFT)"), before='#include "shift.h"')
    for shift, sizes in [(20, [90, 110]), (40, [80, 120])]:
        (tmp_path / "shift.h").write_text(f"#define SHIFT {shift}\n")
        rf.compile_split_rules(path)
        assert daughter_sizes("custom2") == sizes


def test_the_same_content_needs_no_compiler_the_second_time(rule_file, monkeypatch):
    rf.compile_split_rules(rule_file(BALANCED))
    monkeypatch.setenv("CC", "no-such-compiler")
    assert rf.compile_split_rules(rule_file(BALANCED, name="copy.c")) == {"regression": ["custom2"]}
    with pytest.raises(OSError, match="need a C compiler"):
        rf.compile_split_rules(rule_file("return 17;"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"body": "return respnse[1];"}, r"(?s)mine\.c:\d+.*respnse"),
        ({"body": "return sqroot(mean);"}, "sqroot"),
        ({"body": "return 0;", "slot": 17}, "slot from 1 to 16"),
        ({"body": "return 0;", "families": ()}, "registers no rule"),
    ],
)
def test_a_faulty_file_is_refused_with_the_reason(rule_file, options, message):
    with pytest.raises(ValueError, match=message):
        rf.compile_split_rules(rule_file(**options))


@pytest.mark.parametrize(
    ("family", "rule", "message"),
    [
        ("surv", "custom2", r"slot 2 for survival is empty \(filled: 1\)"),
        ("mix+", "custom2", "slot 2 for classification is empty"),
        ("regr", "custom17", "'custom1' to 'custom16'"),
    ],
)
def test_an_empty_slot_is_named(rule_file, family, rule, message):
    rf.compile_split_rules(rule_file(BALANCED))
    with pytest.raises(ValueError, match=message):
        grow(family, splitrule=rule)


@pytest.mark.parametrize("family", ["regr", "surv", "mix+"])
def test_a_rule_that_returns_nan_everywhere_is_reported(rule_file, family):
    rf.compile_split_rules(rule_file("return NAN;", families=range(4)))
    with pytest.raises(ValueError, match="'custom2' returned NaN for every split"):
        grow(family, splitrule="custom2")


def test_nan_refuses_a_split_and_any_number_is_accepted(rule_file):
    rf.compile_split_rules(rule_file(BALANCED.replace("-fabs(gap)", "gap == 30 ? -1e300 : NAN")))
    assert daughter_sizes("custom2") == [115, 85]


def test_outcomes_of_weight_zero_reach_the_rule_as_features(rule_file):
    on_second_feature = """
        if (featureCount != 2) return NAN;
        double size[3] = {0}, sum[3] = {0};
        for (unsigned i = 1; i <= n; i++) {
            size[(int)membership[i]]++;
            sum[(int)membership[i]] += feature[2][i];
        }
        return sum[LEFT] * sum[LEFT] / size[LEFT] + sum[RIGHT] * sum[RIGHT] / size[RIGHT];
    """
    rf.compile_split_rules(rule_file(on_second_feature))
    formula = FORMULAS["regr+"].replace("y, z", "time, z, y")
    options = {"nsplit": 0, "mtry": 5, "nodesize": 25, "ntree": 3, "seed": 1}
    fit = rf.rfsrc(formula, DATA, splitrule="custom2", yvar_wt=[0, 1, 0], **options)
    assert_close(fit.regr_output["y"].predicted, grow("regr", **options).predicted)


def test_a_file_in_rs_style_compiles_beside_rs_own_headers(tmp_path):
    (tmp_path / "global.h").write_text("#include <Rinternals.h>\n")
    (tmp_path / "splitCustom.c").write_text(f"""
        #include "global.h"
        #include "external.h"
        #include "splitCustom.h"
        void registerCustomFunctions(void) {{
          registerThis (&getCustomSplitStatisticMultivariateClassification, CLAS_FAM, 3);
        }}
        double getCustomSplitStatisticMultivariateClassification ({PARAMETERS}) {{
          double purity = 0;
          for (char side = LEFT; side <= RIGHT; side++) {{
            uint size = 0, *count = alloc_uivector(maxLevel);
            for (uint i = 1; i <= n; i++)
              if (membership[i] == side) size++, count[(uint) response[i]]++;
            for (uint k = 1; k <= maxLevel; k++) purity += pow(count[k], 2) / size;
            dealloc_uivector(count, maxLevel);
          }}
          return purity;
        }}
        unsigned int *alloc_uivector(unsigned int nh) {{ return calloc(nh + 1, sizeof(uint)); }}
        void dealloc_uivector(unsigned int *v, unsigned int nh) {{ free(v); }}
    """)
    assert rf.compile_split_rules(tmp_path / "splitCustom.c") == {"classification": ["custom3"]}
    assert_same_trees(grow("class", splitrule="custom3"), grow("class"))


def test_a_saved_forest_predicts_in_a_process_that_lacks_its_rule(rule_file, tmp_path):
    rf.compile_split_rules(rule_file(BALANCED))
    fit = grow("regr", splitrule="custom2")
    rf.save(fit, tmp_path / "fit.rfsrc")
    printed = run_python(f"""
        import rfsrc as rf
        from support import simulate
        fit = rf.load({str(tmp_path / "fit.rfsrc")!r})
        print(fit.splitrule, *fit.predict(simulate(9, 1)).predicted)
    """).split()
    assert printed[0] == "custom2"
    np.testing.assert_array_equal(
        np.array(printed[1:], float), fit.predict(simulate(9, 1)).predicted
    )
