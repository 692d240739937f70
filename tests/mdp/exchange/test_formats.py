"""Models to and from files, graphs and other tools."""

import numpy as np
import pytest
from scipy import sparse

from mendp import mdp
from tests.mdp.oracle import random_model

FOREST = np.array([[[0.1, 0.9, 0], [0.1, 0, 0.9], [0.1, 0, 0.9]], [[1, 0, 0]] * 3])
TIMBER = np.array([[0, 0], [0, 1], [4, 2]])
BY_TRANSITION = np.repeat(TIMBER.T[:, :, None], 3, axis=2)


@pytest.mark.parametrize("transitions", [FOREST, [sparse.csr_matrix(p) for p in FOREST]])
@pytest.mark.parametrize("rewards", [TIMBER, BY_TRANSITION, [sparse.csr_matrix(r) for r in BY_TRANSITION]])
def test_the_toolboxs_arrays(transitions, rewards):
    solution = mdp.solve(mdp.from_mdptoolbox(transitions, rewards), 0.9)
    assert -solution.values == pytest.approx([26.244, 29.484, 33.484])


def test_a_transition_that_is_stored_in_two_parts_earns_its_reward_once():
    halves = sparse.csr_matrix(([0.5, 0.5], [0, 0], [0, 2]))
    assert mdp.from_mdptoolbox([halves], [[[3]]]).cost.tolist() == [-3]


def test_quantecons_arrays():
    product = mdp.from_quantecon([[5, 10], [-np.inf, -1]], [[[0.5, 0.5], [0, 1]], [[0.5, 0.5], [0, 1]]])
    pairs = mdp.from_quantecon(
        [-1, 10, 5], sparse.csr_matrix([[0, 1], [0, 1], [0.5, 0.5]]), [1, 0, 0], [1, 1, 0]
    )
    for model in product, pairs:
        solution = mdp.solve(model, 0.95)
        assert solution.values == pytest.approx([60 / 7, 20])
        assert [solution.action(0), solution.action(1)] == [0, 1]


def test_wrong_shapes_from_other_tools_are_refused():
    with pytest.raises(mdp.ModelError, match="shape"):
        mdp.from_quantecon(TIMBER, FOREST)
    with pytest.raises(mdp.ModelError, match="shape"):
        mdp.from_mdptoolbox(FOREST, TIMBER.T)


def test_drn_text(tmp_path):
    mdp.write_drn(mdp.MDP([1, 0], [2, 0.5], [[1, 0], [0.25, 0.75]]), tmp_path / "m.drn")
    body = (tmp_path / "m.drn").read_text().split("@model\n")[1]
    assert body == (
        "state 0 init\n\taction 0 [0.5, 1.0]\n\t\t0 : 0.25\n\t\t1 : 0.75\n"
        "state 1\n\taction 0 [2.0, 1.0]\n\t\t0 : 1.0\n"
    )


def test_storm_agrees(tmp_path):
    stormpy = pytest.importorskip("stormpy", minversion="2")
    formula = stormpy.parse_properties('R{"cost"}min=? [LRA]')[0]
    for seed in range(20):
        model = random_model(seed)
        model = mdp.MDP(model.state, np.abs(model.cost) + 1, model.transition)
        mdp.write_drn(model, tmp_path / "m.drn")
        theirs = stormpy.model_checking(stormpy.build_model_from_drn(str(tmp_path / "m.drn")), formula)
        assert list(theirs.get_value_vector()) == pytest.approx(mdp.solve(model).gain, rel=1e-4)


def test_saving_and_loading(tmp_path):
    states, actions = [("worn", np.int64(2), (None, 0.5)), frozenset("ab")], ["é", (True,), 3]
    to = [[0.5, 0], [0.25, 0.75], [0, 0]]
    model = mdp.MDP([1, 0, 1], [1, 2, 3], to, [1, 0, 2], discount_rate=0.5, states=states, actions=actions)
    mdp.save(model, tmp_path / "model")
    loaded = mdp.load(tmp_path / "model")
    assert (loaded.states, loaded.actions(states[1])) == (states, ["é", 3])
    assert np.array_equal(mdp.solve(loaded).values, mdp.solve(model).values)

    with pytest.raises(mdp.ModelError, match="cannot be saved"):
        mdp.save(mdp.MDP([0], [1], [[1]], states=[object()]), tmp_path / "model")
    assert mdp.load(tmp_path / "model").states == states
    assert [path.name for path in tmp_path.iterdir()] == ["model"]


def test_labels_in_an_array_are_saved(tmp_path):
    mdp.save(mdp.MDP([0, 1], [1, 2], np.eye(2), states=np.array(["up", "down"])), tmp_path / "model")
    assert mdp.load(tmp_path / "model").states == ["up", "down"]


def test_other_files_are_refused(tmp_path):
    mdp.save(random_model(0), tmp_path / "cut")
    (tmp_path / "cut").write_bytes((tmp_path / "cut").read_bytes()[:300])
    (tmp_path / "empty").touch()
    np.savez(tmp_path / "pickled", header=np.array([{}]))
    np.save(tmp_path / "array", np.ones(3))
    for path in tmp_path.iterdir():
        with pytest.raises(mdp.ModelError, match="not a model"):
            mdp.load(path)


def test_classes_and_periods_in_the_graph():
    to = np.eye(5)[[1, 4, 2, 3, 1, 2, 4]]
    model = mdp.MDP([0, 0, 1, 2, 3, 3, 4], range(7), to, states="abcde")
    assert mdp.recurrent_classes(model, [0] * 5) == [(["b", "c", "d"], 3), (["e"], 1)]
    assert mdp.recurrent_classes(model, [0, 0, 0, 1, 0]) == [(["c", "d"], 2), (["e"], 1)]
    assert mdp.recurrent_classes(model) == [(["b", "c", "d"], 1), (["e"], 1)]
    graph = mdp.to_networkx(model, [1, 0, 0, 1, 0])
    assert dict(graph.nodes(data="period")) == {"a": None, "b": None, "c": 2, "d": 2, "e": 1}
    assert graph.edges["a", "e", 1] == {"action": 1, "probability": 1, "cost": 1, "duration": 1}
    assert (graph.number_of_edges(), mdp.to_networkx(model).number_of_edges()) == (5, 7)


@pytest.mark.parametrize("by_transition", [False, True])
def test_the_toolboxs_minus_infinity_forbids_an_action(by_transition):
    rewards = np.array([[0, 0], [0, 1], [-np.inf, 2]])
    given = np.repeat(rewards.T[:, :, None], 3, axis=2) if by_transition else rewards
    model = mdp.from_mdptoolbox(FOREST, given)
    assert [model.actions(state) for state in range(3)] == [[0, 1], [0, 1], [1]]
    solution = mdp.solve(model, 0.9)
    assert solution.action(2) == 1 and solution.values[2] == pytest.approx(-2 + 0.9 * solution.values[0])


def test_a_pair_given_twice_is_refused():
    with pytest.raises(mdp.ModelError, match="state 0, action 1 is given twice"):
        mdp.from_quantecon([1, 2, 3], [[0, 1], [0, 1], [1, 0]], [0, 1, 0], [1, 0, 1])


def test_a_gymnasium_episode_ends_where_it_terminates():
    table = {
        1: {0: [(1.0, 0, -5, False)]},
        0: {1: [(1.0, 0, 0, False)], 0: [(0.5, 1, 8, True), (0.5, 0, -2, False)]},
    }
    solution = mdp.solve(mdp.from_gymnasium(table), 0.5)
    assert solution.model.states == [0, 1, "end"]
    assert solution.values == pytest.approx([-4, 3, 0])
    for bad in object(), {0: {0: [(1.0, 7, 0, False)]}}, {0: {0: [1.0]}}, {0: {}}:
        with pytest.raises(mdp.ModelError):
            mdp.from_gymnasium(bad)


def test_gymnasiums_own_environments():
    gymnasium = pytest.importorskip("gymnasium", minversion="1.2")
    cliff = mdp.from_gymnasium(gymnasium.make("CliffWalking-v1"))
    assert mdp.solve_total(cliff, ["end"]).value(36) == pytest.approx(13)
    lake = mdp.from_gymnasium(gymnasium.make("FrozenLake-v1"))
    assert mdp.solve_total(lake, ["end"]).value(0) == pytest.approx(-14 / 17)


@pytest.mark.parametrize(
    ("encoding", "newline"), [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n")]
)
def test_a_drn_file_comes_back_whole(tmp_path, encoding, newline):
    model, path = random_model(6, (0, 0.1, 3)), tmp_path / "m.drn"
    mdp.write_drn(model, path)
    path.write_text(path.read_text(), encoding, newline=newline)
    found, rows = mdp.read_drn(path), np.argsort(model.state, kind="stable")
    for name in "state", "cost", "duration":
        assert np.array_equal(getattr(found, name), getattr(model, name)[rows])
    assert np.array_equal(found.transition.toarray(), model.transition.toarray()[rows])


STORMS = """// Exported by storm
@type: MDP
@parameters

@reward_models
steps money
@nr_states
2
@nr_choices
3
@model
state 0 [1, 0] init
\taction wait [0, 2]
\t\t0 : 2/3
\t\t1 : 1/3
\taction go [0.5, 9]
\t\t1 : 1
state 1 [0, 0] done
\taction 0 [0, 0]
\t\t1 : 1
"""


def test_a_drn_file_with_state_rewards_names_and_fractions(tmp_path):
    (path := tmp_path / "m.drn").write_text(STORMS)
    for cost, action, value in ("steps", "go", 1.5), ("money", "wait", 6):
        solution = mdp.solve_total(mdp.read_drn(path, cost), [1])
        assert (solution.action(0), solution.value(0)) == (action, pytest.approx(value))
    with pytest.raises(mdp.ModelError, match="give one of"):
        mdp.read_drn(path)


def test_a_drn_file_with_an_unnamed_reward_model_comments_and_quoted_labels(tmp_path):
    text = '@type: DTMC\n@reward_models\n \n@model\nstate 0 [2] "x[0] = 1"\n//[x=0]\naction 0 [1] // a\n0 : 1'
    (path := tmp_path / "m.drn").write_text(text)
    assert mdp.read_drn(path).cost.tolist() == [3]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2/3", "2/0", "line 14"),
        ("[0, 2]", "[2]", "line 13"),
        ("[0, 2]", "[0, 2", "line 13"),
        ("wait [0, 2]", "wait here [0, 2]", "line 13"),
        ("[1, 0] init", "init [1, 0]", "line 12"),
        ("steps money", "steps steps", "same name"),
        ("state 1 [", "state 2 [", "line 18"),
        ("1/3", "1/4", "state 0, action 'wait'"),
        ("1 : 1\nstate", "2 : 1\nstate", "state 0, action 'go'"),
        ("MDP", "CTMC", "@type"),
        (STORMS[STORMS.index("state 1 [") :], "", "cut short"),
        (STORMS, "a,b", "line 1"),
    ],
)
def test_a_faulty_drn_file_is_refused(tmp_path, old, new, message):
    (path := tmp_path / "m.drn").write_text(STORMS.replace(old, new))
    with pytest.raises(mdp.ModelError, match=message):
        mdp.read_drn(path, "steps")
