import json

from mendp.validate.papers import nakagawa_1979


def test_one_paper_as_a_table(run):
    done = run("papers", "tahara-nishida")
    assert done.exit_code == 0
    assert all(text in done.stdout for text in ("1.032 ", "1.031732324", "Misprint: eq. 33", "0 mismatch"))
    assert "Knopik" not in done.stdout


def test_json_is_strict_and_figures_are_written(run, tmp_path):
    done = run("papers", "--json", "--plot", tmp_path / "new" / "figures")
    report = json.loads(done.stdout, parse_constant=lambda name: 1 / 0)
    assert (done.exit_code, report["passed"], len(report["papers"])) == (0, True, 5)
    drawn = sorted((tmp_path / "new" / "figures").iterdir())
    assert [*map(str, drawn)] == sorted(report["figures"])
    assert [path.read_bytes()[:4] for path in drawn] == [b"\x89PNG"] * 7


def test_a_mismatch_is_status_1(run, monkeypatch):
    monkeypatch.setitem(nakagawa_1979.TABLE_1_T, 0, 225)
    done = run("papers", "nakagawa")
    assert done.exit_code == 1
    assert done.stdout.count("MISMATCH") == 1


def test_bad_input_is_status_2(run, tmp_path):
    done = run("papers", "knopick")
    assert (done.exit_code, done.stdout) == (2, "")
    assert "Did you mean 'knopik'?" in done.stderr
    (tmp_path / "file").write_text("mine")
    done = run("papers", "knopik", "--plot", tmp_path / "file")
    assert (done.exit_code, (tmp_path / "file").read_text()) == (2, "mine")
    assert "cannot draw into" in done.stderr
