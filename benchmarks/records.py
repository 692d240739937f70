"""How the time and memory to read and fit a table grow: python benchmarks/records.py LAYOUT ROWS."""

import datetime
import resource
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import scipy.optimize  # noqa: F401  (so that its import is not timed)

import mendp

LAYOUTS = ("plain", "dates", "intervals", "modes", "covariates", "histories")


def table(layout, rows):
    """The columns of a drawn table by their headers, and the keys that read it."""
    random = np.random.default_rng(0)
    life, load = 1000 * random.weibull(2, rows), random.random(rows)
    failed, hours = life < 1200, np.minimum(life, 1200 + random.random(rows))
    status = np.where(failed, "Failed", "Suspended")
    if layout == "dates":
        first = datetime.date(1990, 1, 1).toordinal() + random.integers(0, 9000, rows)
        installed, removed = (
            [f"{datetime.date.fromordinal(int(day)):%d/%m/%Y}" for day in days]
            for days in (first, first + hours + 1)
        )
        columns = {"Install date": installed, "Failure date": np.where(failed, removed, "")}
        return columns, {"until": "2024-12-31"}
    if layout == "histories":
        ages = 1000 * np.sqrt(np.cumsum(random.exponential(size=(rows // 10, 10)), axis=1))
        return {"Asset": np.arange(ages.size) // 10, "Hours": ages.ravel().round(4)}, {"repairs": "minimal"}
    if layout == "covariates":
        columns = {"Hours": (hours * np.exp(load)).round(3), "Status": status, "Load": load.round(4)}
        columns["Site"] = random.choice(list("ABCDEFGH"), rows)
        return columns, {"covariates": {"Load": 0.5, "Site": "B"}}
    if layout == "modes":
        modes = np.where(failed, random.choice(["seal", "shaft", "motor"], rows), "")
        return {"Hours": hours.round(3), "Mode": modes}, {"mode": "Mode"}
    if layout == "intervals":
        ends = {"Last Inspected": (hours * load).round(2), "State End Time": (hours + 50 * load).round(2)}
        return ends | {"Status": status}, {}
    return {"Asset": [f"P{row}" for row in range(rows)], "Hours": hours.round(3), "Status": status}, {}


def main(layout, rows):
    columns, keys = table(layout, rows)
    lines = [",".join(columns), *(",".join(map(str, row)) for row in zip(*columns.values(), strict=True))]
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "records.csv").write_text("\n".join(lines))
        start = time.process_time()
        mendp.fit(mendp.read_records(path, **keys), "weibull")
    seconds, memory = time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000
    print(f"{layout}, {rows:,} rows: {seconds:.1f} s of CPU, {memory:.0f} MB")


if __name__ == "__main__":
    if len(sys.argv) != 3 or sys.argv[1] not in LAYOUTS:
        sys.exit(f"Give a layout ({', '.join(LAYOUTS)}) and a number of rows.")
    main(sys.argv[1], int(sys.argv[2]))
