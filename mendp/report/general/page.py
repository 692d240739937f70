"""What the page says of a general model: the policy's limits and structure, and what the cost leaves open."""

from mendp.discretize.general.reading import words
from mendp.discretize.general.result import GeneralResult
from mendp.display import html_table, paragraphs
from mendp.report.html.content import Account
from mendp.report.html.parts import section


def account(result: GeneralResult) -> Account:
    """The words for a result."""
    model = result.problem
    policy = "; ".join(result.sentences) or "the model has no choice to make"
    cost = f"It has a {result.cost_in_words.replace('cost', 'cost of', 1)}"
    rows = words.rows(model, result.thresholds)
    evidence = section("Its limits", html_table(("choice", "where", "is taken when"), rows)) if rows else ""
    if statements := [
        (str(each), breach.words if breach else "") for each, breach in result.findings.items()
    ]:
        table = [(statement, f"no: {why}" if why else "yes") for statement, why in statements]
        aside = "These were tried for these parameters alone. mendp stress tries them for others."
        evidence += section(
            "Its structure", html_table(("statement", "holds"), table), paragraphs([aside], "aside")
        )
    fitted = [name for name, life in model.lives.items() if life.fitted]
    doubts = [f"The life {name} was fitted to records, as {model.lives[name]}." for name in fitted]
    doubts.append(
        "The stated error is that of the computation. This page takes the model and its numbers as exact"
        + (", and does not allow for the limited number of records." if fitted else ".")
        + " mendp sweep shows how the policy moves with a parameter."
    )
    caption = f"The best choice in each state: {policy}"
    return Account(policy, cost, caption, result.notes, evidence=evidence, uncertainty=paragraphs(doubts))
