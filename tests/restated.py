"""A unit's problem file restated in the general language, so that exact answers can judge that solver."""

# What the language has no words for: other criteria, classes of policy, and a choice of the age bought.
BEYOND = ("one_cycle", "within", "modes")


def can_restate(tables):
    return not any(key in tables for key in BEYOND)


def restated(tables, suffix=""):
    """The arguments of the `Model` that has the same cost. `suffix` is added to every name."""
    costs, durations, age = tables["costs"], tables.get("durations", {}), f"age{suffix}"
    bought = tables.get("purchase", {}).get("age", 0)

    def formula(value):
        return f"({value})".replace("age", age)

    price = formula(costs["replace"])
    failed = formula(costs.get("replace_failed", f"{costs['replace']} + ({costs.get('breakdown', 0)})"))
    if warranty := tables.get("warranty"):
        left = f"(1 - ({age} - {bought}) / {warranty['length']})"
        waived = f"{price} * {left}" if warranty.get("kind") == "pro-rata" else price
        failed += f" - ({waived} if {left} > 0 else 0)"

    def renewal(cost, downtime):
        return {"cost": cost, "duration": formula(downtime), "set": {age: bought}}

    planned = durations.get("replace", 0)
    choices = {"replace": renewal(failed, durations.get("replace_failed", planned))}
    if "repair" in costs:
        choices["repair"] = {
            "cost": formula(costs["repair"]),
            "duration": formula(durations.get("repair", 0)),
        }
    return {
        "discount_rate": tables.get("discount_rate", 0),
        "operate": formula(costs.get("operate", 0)),
        "lives": {f"unit{suffix}": tables["life"]},
        "state": {age: {"kind": "clock", "start": bought}},
        "events": {f"failure{suffix}": {"rate": f"unit{suffix}({age})", "choices": choices}},
        "actions": {f"replace{suffix}": renewal(f"{price} - {formula(costs.get('resale', 0))}", planned)},
    }


def side_by_side(*units):
    """Units that have nothing to do with one another, as one model. With no downtimes, their costs add up."""
    models = [restated(tables, str(number)) for number, tables in enumerate(units)]
    keys = ("lives", "state", "events", "actions")
    joined = {key: {name: part for model in models for name, part in model[key].items()} for key in keys}
    operate = " + ".join(model["operate"] for model in models)
    return joined | {"operate": operate, "discount_rate": models[0]["discount_rate"]}
