"""Times as arguments and as outcomes. test_public_arguments.py tries every such argument."""

import datetime

import numpy as np
import pandas as pd
import pytest
from support import grow, simulate

import rfsrc as rf


def test_every_kind_of_duration():
    data = simulate()
    fit = grow("surv", data.assign(time=pd.to_timedelta(data["time"], "D")))
    hours = pd.Series(pd.to_timedelta([36], "h"))
    kinds = [
        datetime.timedelta(1.5),
        [pd.Timedelta("36h")],
        hours,
        hours.astype("duration[s][pyarrow]"),
    ]
    for times in kinds:
        assert fit.curves(times=times).columns.tolist() == [1.5]
    with pytest.raises(ValueError, match="missing"):
        fit.curves(times=pd.to_timedelta([2, None], "D"))


def test_a_duration_for_plain_numbers_says_that_it_is_read_in_days():
    with pytest.warns(UserWarning, match="read in days, but 'time' holds plain numbers"):
        assert grow("surv").curves(times=pd.Timedelta("2D")).columns.tolist() == [2]


@pytest.mark.parametrize("grower", [rf.rfsrc, rf.rfsrc_anonymous, rf.optimal_survival_tree])
def test_the_end_of_follow_up_is_kept_with_a_model(grower, tmp_path):
    data = simulate()
    data.loc["row0", ["time", "status"]] = 1000, 0
    rf.save(grower("Surv(time, status) ~ smooth", data, 2), tmp_path / "model")
    model = rf.load(tmp_path / "model")
    last = model.predict(data, times=[1000]).survival
    with pytest.warns(UserWarning, match="times goes to 1825, but .* ends at 1000"):
        np.testing.assert_array_equal(model.predict(data, times=[1825]).survival, last)


def test_a_calendar_date_as_the_time():
    data, start = simulate(), pd.Timestamp("2015-01-01")
    data = data.assign(start=start, last=start + pd.to_timedelta(data["time"], "D"))
    with pytest.warns(UserWarning, match=r"difference of dates, as in Surv\(last - "):
        rf.rfsrc("Surv(last, status) ~ smooth", data, 2)
    difference = rf.rfsrc("Surv(last - start, status) ~ smooth", data, 2)
    assert difference.yvar.iloc[:, 0].tolist() == data["time"].tolist()
    calendar = rf.rfsrc("Surv(start, last, status) ~ smooth", data, 2)
    assert calendar.curves(times=pd.Timestamp("2015-01-11")).columns.tolist() == [16446]
    with pytest.raises(TypeError, match="must be a date"):
        calendar.curves(times=pd.Timedelta("10D"))


@pytest.mark.parametrize(
    "labels", [("Alive", "Dead"), ("0:LIVING", "1:DECEASED"), ("No event", "Event"), ("A", "B")]
)
def test_the_advice_on_a_status_of_labels_works(labels):
    data = simulate()
    labelled = data.assign(status=np.array(labels)[data["status"]])
    with pytest.raises(ValueError, match="as in") as caught:
        rf.rfsrc("Surv(time, status) ~ smooth", labelled)
    advice = str(caught.value).rpartition("as in ")[2].rstrip(".")
    assert rf.rfsrc(f"{advice} ~ smooth", labelled, 2).ndead == data["status"].sum()


def test_times_in_the_place_of_subset():
    fit = grow("surv")
    with pytest.warns(UserWarning, match="times="):
        score = rf.get_brier_survival(fit, [1, 3, 5])
    assert score.brier_matx.equals(rf.get_brier_survival(fit, subset=[1, 3, 5]).brier_matx)
    assert len(score.mort) == 3
