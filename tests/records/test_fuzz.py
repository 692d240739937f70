from tests.records.fuzz import read_one


def test_a_damaged_file_is_read_or_refused_with_a_message(tmp_path):
    overflowed = [100972, 102818]
    read = sum(read_one(seed, tmp_path) for seed in [*range(100), *overflowed])
    assert 10 < read < 90
