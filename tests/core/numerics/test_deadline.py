import pytest

from pricing_core.numerics.deadline import OutOfTime, checkpoint, time_limit


def test_an_outer_limit_that_is_ended_early_stops_the_work_inside():
    limit = time_limit(300)
    with limit, time_limit(300):
        checkpoint()
        limit.expire()
        with pytest.raises(OutOfTime):
            checkpoint()
    checkpoint()
