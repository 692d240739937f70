"""Howard's multichain policy iteration in exact fractions. It shares nothing with the engine.

A model is a list of states, each a list of rows `(cost, time, {target: weight})`. What the weights lack of 1
is the chance of stopping, after which nothing is paid.
"""

from fractions import Fraction

import networkx as nx


class IllPosed(Exception):
    """A cycle that takes no time earns money, or cannot be left."""


def rows_of(model, factor=None):
    """The model as the manual defines it: a row stays put with whatever chance its other moves leave."""
    matrix, states = model.transition, []
    for state in range(model.n_states):
        rows = []
        for row in model.rows(model.states[state]):
            moves, time = {}, Fraction(model.duration[row])
            for entry in range(matrix.indptr[row], matrix.indptr[row + 1]):
                if (target := int(matrix.indices[entry])) != state and matrix.data[entry]:
                    moves[target] = moves.get(target, 0) + Fraction(matrix.data[entry])
            moves[state] = 1 - Fraction(model.discount_rate) * time - sum(moves.values())
            kept = 1 if factor is None else Fraction(factor) ** int(time)
            rows.append(
                (Fraction(model.cost[row]), time, {s: kept * p for s, p in moves.items() if kept * p})
            )
        states.append(rows)
    return states


def until(states, terminal):
    """The total cost until `terminal`, and the states that cannot be sure to get there, which now stop."""
    stop = [(Fraction(0), Fraction(1), {})]
    states = [stop if s in terminal else [(c, 0, to) for c, _, to in rows] for s, rows in enumerate(states)]
    lost = set()
    while True:
        safe = [[row for row in rows if not lost & row[2].keys()] for rows in states]
        if (now := set(range(len(states))) - _timed_policy(safe).keys()) == lost:
            return [stop if s in lost else rows for s, rows in enumerate(safe)], lost
        lost = now


def _timed_policy(states):
    """For each state that can let time pass, a row that does or that may lead to one."""
    policy, size = {}, -1
    while size < len(policy):
        size = len(policy)
        for state, rows in enumerate(states):
            for action, (_, time, to) in enumerate(rows):
                if state not in policy and (time or any(target in policy for target in to)):
                    policy[state] = action
    return policy


def _sums(chain, rights):
    """Solve `x = right + P x` for each right side. `chain` maps states to moves; the rest are worth 0."""
    rows = {s: {t: p for t, p in to.items() if t in chain} for s, to in chain.items()}
    sides = {s: [right[s] for right in rights] for s in chain}
    done = []
    while rows:
        state = min(rows, key=lambda s: len(rows[s]))
        row = rows.pop(state)
        visits = 1 / (1 - Fraction(row.pop(state, 0)))
        row, sides[state] = {t: p * visits for t, p in row.items()}, [b * visits for b in sides[state]]
        done.append((state, row))
        for other, moves in rows.items():
            if weight := moves.pop(state, 0):
                sides[other] = [a + weight * b for a, b in zip(sides[other], sides[state], strict=True)]
                for target, p in row.items():
                    moves[target] = moves.get(target, 0) + weight * p
    for state, row in reversed(done):
        sides[state] = [b + sum(p * sides[t][k] for t, p in row.items()) for k, b in enumerate(sides[state])]
    return [{s: sides[s][k] for s in chain} for k in range(len(rights))]


def evaluate(states, policy):
    """Each state's gain and relative value. If the process is sure to stop, they are 0 and the total cost."""
    cost, time, moves = zip(*(rows[action] for rows, action in zip(states, policy, strict=True)), strict=True)
    graph = nx.DiGraph({s: [*to, *["stop"] * (sum(to.values()) < 1)] for s, to in enumerate(moves)})
    gain, value = {}, {}
    for members in nx.attracting_components(graph):
        if "stop" not in members:
            anchor = min(members)
            chain = {s: {t: p for t, p in moves[s].items() if t != anchor} for s in members}
            costs, times = _sums(chain, [cost, time])
            if not times[anchor]:
                raise IllPosed
            for s in members:
                gain[s] = costs[anchor] / times[anchor]
                value[s] = costs[s] - gain[s] * times[s]
    rest = {s: to for s, to in enumerate(moves) if s not in gain}
    gain |= _sums(rest, [{s: sum(p * gain.get(t, 0) for t, p in rest[s].items()) for s in rest}])[0]
    excess = {
        s: cost[s] - gain[s] * time[s] + sum(p * value.get(t, 0) for t, p in rest[s].items()) for s in rest
    }
    value |= _sums(rest, [excess])[0]
    return [gain[s] for s in range(len(states))], [value[s] for s in range(len(states))]


def optimum(states, policy=None):
    """The least gains, and the values that go with them. `policy` is a start under which time passes."""
    if policy is None:
        if len(timed := _timed_policy(states)) < len(states):
            raise IllPosed
        policy = [timed[state] for state in range(len(states))]
    policy = list(policy)
    while True:
        gain, value = evaluate(states, policy)
        scores = [
            [
                (
                    sum(p * gain[t] for t, p in to.items()),
                    cost - gain[s] * time + sum(p * value[t] for t, p in to.items()),
                )
                for cost, time, to in rows
            ]
            for s, rows in enumerate(states)
        ]
        for depth in 1, 2:
            better = {
                s: own.index(min(own))
                for s, own in enumerate(scores)
                if min(own)[:depth] < own[policy[s]][:depth]
            }
            if better:
                policy = [better.get(s, action) for s, action in enumerate(policy)]
                break
        else:
            return gain, value


def induction(states, horizon):
    """The least cost of `horizon` decisions."""
    value = [0] * len(states)
    for _ in range(horizon):
        value = [
            min(cost + sum(p * value[t] for t, p in to.items()) for cost, _, to in rows) for rows in states
        ]
    return value
