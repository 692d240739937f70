import json

from mendp.validate import papers
from mendp.validate.papers import reproduce, tahara_nishida_1974


def test_one_paper_as_a_table(run):
    done = run("papers", "tahara-nishida")
    assert done.exit_code == 0
    assert all(text in done.stdout for text in ("1.032 ", "1.031732324", "Misprint: eq. 33", "0 mismatch"))
    assert "Knopik" not in done.stdout


def test_json_is_strict_and_every_figure_is_written(run, tmp_path, monkeypatch):
    # The papers' own tests reproduce all five.
    monkeypatch.setattr(papers, "reproduce", lambda name, method, progress: reproduce("tahara-nishida"))
    done = run("papers", "--json", "--plot", tmp_path / "new" / "figures")
    report = json.loads(done.stdout, parse_constant=lambda name: 1 / 0)
    assert (done.exit_code, report["passed"], len(report["papers"])) == (0, True, 1)
    drawn = sorted((tmp_path / "new" / "figures").iterdir())
    assert [*map(str, drawn)] == sorted(report["figures"])
    assert [path.read_bytes()[:4] for path in drawn] == [b"\x89PNG"] * 7


def test_a_mismatch_is_status_1(run, monkeypatch):
    monkeypatch.setattr(tahara_nishida_1974, "T_of", lambda t: 2.0)
    done = run("papers", "tahara-nishida")
    assert (done.exit_code, "MISMATCH" in done.stdout) == (1, True)


def test_bad_input_is_status_2(run, tmp_path):
    done = run("papers", "knopick")
    assert (done.exit_code, done.stdout) == (2, "")
    assert "Did you mean 'knopik'?" in done.stderr
    (tmp_path / "file").write_text("mine")
    done = run("papers", "knopik", "--plot", tmp_path / "file")
    assert (done.exit_code, (tmp_path / "file").read_text()) == (2, "mine")
    assert "cannot draw into" in done.stderr
