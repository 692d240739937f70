import random
import re
import warnings
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mendp import mdp
from mendp.mdp.hidden import cassandra
from tests.mdp.hidden import models

TEXT = (Path(__file__).parents[3] / "examples" / "machine.pomdp").read_text()
HEAD = "discount: 0.9\nvalues: reward\nstates: a b c\nactions: 2\nobservations: x y\n"
TABLES = "\nT: * identity\nO: * uniform\n"


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("hidden") / "model.pomdp"

    def read(text):
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return mdp.read_pomdp(path)

    return read


def dense(matrices):
    return np.array([matrix.toarray() for matrix in matrices])


@pytest.mark.parametrize(
    "saved",
    [
        TEXT,
        TEXT.replace("\n", "\r\n").encode("utf-8-sig"),
        TEXT.replace("\n", "\r").replace(" ", "\t"),
        TEXT.encode("utf-16"),
        ("# Usure à l'été\n" + TEXT).encode("cp1252") + b"\x1a",
        re.sub("#.*", "", TEXT).replace("\n", " ").replace(" : ", ":").strip(),
        TEXT.replace(" ", "\xa0").replace("0.85", "+8.5E-1").replace("0.13", ".13"),
        TEXT.replace("R: run : worn", "R: 0 : 1").replace("start: good", "start: 0 # new"),
        "start: good\n" + TEXT.replace("start: good", ""),
        re.sub(r"(R:.*) (\d+)", r"\1 -\2", TEXT).replace("values: cost", "values: reward"),
    ],
    ids=range(10),
)
def test_the_example_is_read_however_it_is_saved(read, saved):
    model, wanted = read(saved), models.machine()
    assert (model.states, model.actions, model.discount_factor) == (
        ("good", "worn", "bad"),
        wanted.actions,
        0.95,
    )
    assert dense(model.transition) == pytest.approx(dense(wanted.transition))
    assert dense(model.observation) == pytest.approx(dense(wanted.observation))
    assert model.cost == pytest.approx(wanted.cost) and model.start.tolist() == [1, 0, 0]


@pytest.mark.parametrize(
    ("line", "weights"),
    [
        ("", [1, 1, 1]),
        ("start: uniform", [1, 1, 1]),
        ("start: 0.3333 0.3333 0.3333", [1, 1, 1]),
        ("start:\n0 1 0", [0, 1, 0]),
        ("start: c", [0, 0, 1]),
        ("start: 1", [0, 1, 0]),
        ("start: a c", [1, 0, 1]),
        ("start include: 0 b", [1, 1, 0]),
        ("start exclude: a", [0, 1, 1]),
    ],
)
def test_each_form_of_start_and_reset(read, line, weights):
    model = read(HEAD + line + TABLES + "T: 1 : b reset")
    assert model.start == pytest.approx(np.divide(weights, sum(weights)))
    assert model.transition[1].toarray() == pytest.approx(np.array([[1, 0, 0], model.start, [0, 0, 1]]))


@given(st.integers(0, 10**6))
def test_random_statements_agree_with_assignment_to_dense_arrays(read, seed):
    generator, text = np.random.default_rng(seed), HEAD
    tables = {"T": np.zeros((2, 3, 3)), "O": np.zeros((2, 3, 2)), "R": np.zeros((2, 3, 3, 2))}

    def state(name, index, values, word=None):
        tables[name][tuple(slice(None) if each == "*" else each for each in index)] = values
        return f"{name}: {' : '.join(map(str, index))}\n{word or ' '.join(map(str, np.ravel(values)))}\n"

    for name in generator.choice([*tables], 25):
        shape = tables[name].shape
        named = generator.integers(len(shape) - 2, len(shape) + 1)
        index = ["*" if generator.random() < 0.4 else generator.integers(size) for size in shape[:named]]
        if name != "R" and named < 3 and generator.random() < 0.3:
            identity = name == "T" and named == 1
            text += state(name, index, *((np.eye(3), "identity") if identity else (1 / shape[-1], "uniform")))
        else:
            text += state(name, index, generator.integers(0, 3, shape[named:]) / (1 if name == "R" else 6))
    for name in "TO":
        for action, row in np.ndindex(2, 3):
            if tables[name][action, row, 1:].sum() > 1:
                text += state(name, [action, row, "*"], 0)
            text += state(name, [action, row, 0], max(1 - tables[name][action, row, 1:].sum(), 0))

    model = read(text)
    assert dense(model.transition) == pytest.approx(tables["T"])
    reached = tables["T"].any(axis=1)
    assert dense(model.observation)[reached] == pytest.approx(tables["O"][reached])
    assert model.cost == pytest.approx(-np.einsum("ast,ato,asto->sa", *tables.values()))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("discount: 0.95", "discount: 0,95", "line 2: `discount:` must be a number from 0 to 1"),
        ("discount: 0.95", "discount 0.95", "line 2: `discount` needs a colon"),
        ("values: cost", "", "`values: cost` or `values: reward` is missing"),
        ("values: cost", "values: profit", "line 3: `values:` must be cost or reward"),
        ("values: cost", "values: cost\nvalues: reward", "line 4: `values:` is given twice"),
        ("values: cost", "value: cost", "line 3: 'value' begins no statement"),
        ("good worn bad", "good worn good", "line 4: the state 'good' is named twice"),
        ("good worn bad", "good, worn, bad", "line 4: 'good,' cannot be the name"),
        ("good worn bad", "1 2 3", "line 4: '1' cannot be the name"),
        ("good worn bad", "9" * 5000, "line 4: there must be at least 1 state, and the limit is 100,000"),
        ("start: good", "start good", "line 7: `start` needs a colon"),
        ("start: good", "start: new", "line 7: 'new' is no state"),
        ("start: good", "start: 0.5 0.4 0", "line 7: the chances of `start:` sum to 0.9"),
        ("start: good", "start: 0.5 0.5", "line 7: `start:` needs 3 numbers"),
        ("start: good", "start: 1 0 0 0", "line 7: `start:` has 4 entries"),
        ("start: good", "start exclude: *", "line 7: `start exclude:` leaves no state"),
        ("0.85 0.13", "0.85 0.14", "line 9: the chances of T: for action 'run' and state 'good' sum to 1.01"),
        ("0.85 0.13", "0,85 0,13", "line 10: .* write decimals with a point"),
        ("0.85 0.13", "0.85 -0.13", "line 10: '-0.13' is no chance"),
        ("0.85 0.13", "0.85", "line 12: T: needs 9 numbers, but after 8 comes 'T'"),
        ("1 0 0", "1 0 0 0", "line 14: .* too many numbers"),
        ("T: replace", "T: 3", "line 13: '3' is no action"),
        ("O: * : * : low 1", "", "no O: statement gives the chances for action 'run' and state 'good'"),
        ("* : * : * 12", "* : * : * nan", "line 28: R: needs a number, but here is 'nan'"),
        ("* : * : * 12", "* : * : * 1e999", "line 28: '1e999' is too large"),
        ("* : * : * 12", "* : * : *", "line 28: .* the end of the file"),
        (" : * : * : * 12", " 12", "line 28: R: needs at least an action and a state"),
        ("* : * : * 12", "* : * : * 12\nstart: bad", "line 29: .* must come before"),
        ("0.85", "1" * 300_000 + "x", "line 10: T: needs 9 numbers"),
        ("good", "\0", "not a text file"),
    ],
    ids=lambda value: value[:20],
)
def test_a_fault_is_named_with_its_line(read, old, new, message):
    with pytest.raises(mdp.ModelError, match=message):
        read(TEXT.replace(old, new, 1))


def test_no_discount_is_read_as_the_long_run_cost_with_a_warning(read):
    with pytest.warns(UserWarning, match="long-run cost per step"):
        assert read(TEXT.replace("0.95", "1.0")).discount_factor is None


def test_what_is_past_a_limit_is_refused_before_it_is_spelled_out(read, monkeypatch, tmp_path):
    head = "discount: 0.9 values: cost states: {} actions: {} observations: {}\n"
    for text, message in [
        (head.format(100_000, 1000, 2), "states times actions"),
        (head.format(100_000, 20, 2) + "T: * uniform", "T: sets more than the limit"),
        (head.format(100_000, 1, 2) + "T: 0 1 0", "needs 10,000,000,000 numbers"),
        (head.format(300, 1, 300) + "T: * uniform O: * uniform", "27,000,000 combinations"),
        (head.format(100_000, 1, 2) + "T: * identity\n" * 20, "line 12: T: sets more than the limit"),
    ]:
        monkeypatch.setattr(cassandra, "MAX_ENTRIES", 1_100_000)
        with pytest.raises(mdp.ModelError, match=message):
            read(text)
    monkeypatch.setattr(cassandra, "MAX_BYTES", 100)
    with pytest.raises(mdp.ModelError, match="larger than the limit"):
        read(TEXT)
    with pytest.raises(mdp.ModelError, match="cannot read"):
        mdp.read_pomdp(tmp_path / "missing.pomdp")


WORDS = re.findall(r"\S+|\s+", TEXT)
ODD = ["uniform", "identity", "reset", "include", "exclude", "start", "#", "", "\x1b", "\u2028"]
ODD += ["-1", "1e308", "1e-320", "99999999999", "²", "٣"]


def test_a_damaged_file_gives_a_model_or_a_clear_error(read):
    chance = random.Random(0)
    for _ in range(300):
        words = WORDS.copy()
        for _ in range(chance.randint(1, 3)):
            words[chance.randrange(len(words))] = chance.choice(chance.choice([WORDS, ODD]))
        assert_a_model_or_a_clear_error(read, "".join(words))


def assert_a_model_or_a_clear_error(read, text):
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            model = read(text)
    except mdp.ModelError as error:
        assert "model.pomdp" in str(error) and str(error).isprintable()
    else:
        assert dense(model.transition).sum(axis=2) == pytest.approx(1) and np.isfinite(model.cost).all()


@given(st.binary(max_size=60))
def test_any_bytes_give_a_clear_error(read, data):
    with pytest.raises(mdp.ModelError, match=r"model\.pomdp"):
        read(data)
