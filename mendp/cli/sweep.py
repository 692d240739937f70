from typing import Annotated

import typer

from mendp.io import load
from mendp.models import InputError

from .options import Json, Method, MethodOption, Out, Plot, ProblemFile, Scheduler, Tolerance, Workers, show
from .outputs import check_outputs, problem_files

Vary = Annotated[
    list[str],
    typer.Option(
        "--vary",
        metavar="NAME=VALUES",
        help="Once or twice: repair=4:10:25 for 25 values (add :log for equal ratios), or shape=1.5,2,3.",
    ),
]


def sweep(
    file: ProblemFile,
    vary: Vary,
    method: MethodOption = Method.pi,
    tolerance: Tolerance = None,
    out: Out = None,
    plot: Plot = None,
    as_json: Json = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Vary one or two parameters, and map which form is best where.

    --out writes a CSV table. The status is 1 if some points failed; the others are still reported.
    """
    from mendp.explore import sweeps
    from mendp.io.export import write_csv
    from mendp.parallel.executors import executor_for
    from mendp.report.text import progress

    variations = dict(map(sweeps.read_variation, vary))
    if len(variations) < len(vary) or len(vary) > 2:
        raise InputError("give --vary for one or two different parameters")
    check_outputs(problem_files(file), {"--out": out, "--plot": plot}, csv=("--out",))
    unit = load(file)
    with executor_for(workers, scheduler) as executor, progress("Solving") as advance:
        result = sweeps.sweep(
            unit, variations, method.value, tolerance=tolerance, executor=executor, progress=advance
        )
    try:
        if out is not None:
            write_csv(out, *result.table(whole=True))
        if plot is not None:
            from mendp.report.figures import save
            from mendp.report.sweep_plot import plot_sweep

            save(plot_sweep(result), plot)
    finally:  # a file that cannot be written must not cost the results
        show(result, as_json)
    if result.failures:
        raise typer.Exit(1)
