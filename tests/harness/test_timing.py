from aifa.experiments.speed.timing import Row, over_runs, table


def test_a_target_must_hold_in_each_of_three_runs():
    values = iter([12.0, 9.0, 11.0])
    rows = over_runs(5, lambda: [Row("ratio", next(values), "times", least=10)])
    found = table([*rows, Row("once", 11, "times", least=10)])["table"]
    assert found.loc[0, ["value", "low", "high"]].tolist() == [11, 9, 12]
    assert found["target"].tolist() == ["missed", "met"]
