import contextlib
import random

import pytest

from mendp import InputError, Unit, Weibull, load, loads
from mendp.files import write_text, writing
from mendp.io.unit.reading import MODE_KEYS, TABLES
from tests import cases

TEXT = '# Größe\n[life]\nfamily = "weibull"\nshape = 3\nscale = 5\n[costs]\nreplace = 1\nbreakdown = 4\n'
UNIT = Unit(Weibull(3, 5), replace=1, breakdown=4)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_a_file_as_people_save_it(tmp_path, encoding, newline):
    text = TEXT.replace("weibull", "Weibull").replace("[costs]", "[Costs]").replace("\n", newline)
    (tmp_path / "p.toml").write_bytes(text.encode(encoding))
    assert load(tmp_path / "p.toml") == UNIT


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("shape", "shpae", r"'shpae' in \[life\]. Did you mean 'shape'"),
        ("replace", "cp", "'cp'.*'replace'"),
        ("breakdown", "cf", "'cf'.*'replace_failed'"),
        ("breakdown", "discount_rate", "top of the file"),
        ("[costs]", "", r"belongs under \[costs\]"),
        ("[costs]", "[cost]", "Did you mean 'costs'"),
        ("scale = 5", "", "scale is missing"),
        ("scale", "sigma", "sigma does not belong"),
        ("= 3", "= nan", "shape must be a finite"),
        ("= 3", "= -3", "shape must be above 0"),
        ("= 3", "= 3,5", "line 4"),
        ("= 3", "= " + "9" * 5000, "TOML"),
        ("= 3", "= " + "[" * 5000, "nested"),
        ("= 3", "= " + "[" * 20 + "]" * 20, "nested more than 20"),
        ("shape", "a." * 400_000 + "shape", "nested more than 20"),
        ("[costs]", "[" + '"a" . ' * 100_000 + "costs]", "nested more than 20"),
        ('"weibull"', "0x" + "f" * 9000, "whole number"),
        ("[life]", "[[modes]]\n" * 21, "at most 20"),
        ("[costs]", "[parameters]\n[costs]", "general model"),
        ("[costs]", "[units]\n[Units]\n[costs]", "units is given twice"),
        ("[costs]", "[units]\ntime = 3\n[costs]", "units.time must be a short text"),
        ("weibull", "wiebull", "Did you mean 'weibull'"),
        ("# ", "format = 2 #", "later mendp"),
    ],
    ids=lambda text: text[:20],
)
def test_a_fault_is_named(old, new, message):
    with pytest.raises(InputError, match=message):
        loads(TEXT.replace(old, new))


def test_a_huge_file_is_refused(tmp_path):
    (tmp_path / "p.toml").write_text(TEXT + "#" * 1_000_000)
    with pytest.raises(InputError, match="limit"):
        load(tmp_path / "p.toml")


VALUES = '0 -1 2 1e99 1e-99 inf true "" "age" "1/age" [] [1,2] [[1],2] [{}] {} {a=1} 2020-01-01'.split()  # noqa: SIM905
KEYS = [f"{table}.{key}" for table, keys in TABLES.items() for key in keys]
KEYS += [*TABLES, *MODE_KEYS, "modes", "within", "discount_rate", "units", "units.time", "parameters.a"]


def mutated(text, rng):
    """The file with one value changed, one key added, one line lost or one character changed."""
    lines = text.splitlines()
    place, value = rng.randrange(len(lines)), rng.choice(VALUES)
    line, key = lines[place], rng.choice(KEYS)
    cut = rng.randrange(len(line) + 1)
    lines[place] = rng.choice(
        [
            f"{line.partition('=')[0]}= {value}",
            f"{line}\n{key.rpartition('.')[2]} = {value}",
            "",
            line[:cut] + rng.choice('[]{}".,=#\0\u202e9e-') + line[cut + 1 :],
        ]
    )
    return rng.choice(["\n".join(lines), "\n".join(lines), f"{key} = {value}\n{text}"])


def test_a_mutated_file_is_a_unit_or_a_clear_error(tmp_path):
    rng, units = random.Random(0), []
    for name in cases.NAMES * 8:
        text = mutated(cases.path(name).read_text() + "[units]\nmoney = 'EUR'\n", rng)
        (tmp_path / "p.toml").write_bytes(text.encode(rng.choice(["utf-8", "utf-16", "cp1252"]), "replace"))
        with contextlib.suppress(InputError):
            units.append(load(tmp_path / "p.toml"))
    assert len(units) > 20 and all(isinstance(unit, Unit) for unit in units)


@pytest.mark.parametrize(
    ("fault", "raised"), [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(28, "full"), InputError)]
)
def test_an_interrupt_or_a_full_disk_leaves_the_old_file(tmp_path, fault, raised):
    write_text(tmp_path / "plan.csv", "old")
    with pytest.raises(raised), writing(tmp_path / "plan.csv") as scratch:
        scratch.write_text("half")
        raise fault
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("plan.csv", "old")]


@pytest.mark.parametrize(("name", "encoding"), [("износ", "cp1251"), ("磨损", "gbk"), ("Größe", "cp1252")])
def test_a_name_is_read_right_or_refused(tmp_path, name, encoding):
    text = f'[[modes]]\nname = "{name}"\nhazard = "age"\n[costs]\nreplace = 1\n'
    assert loads(text).mode_names == (name,)
    (tmp_path / "p.toml").write_bytes(text.encode(encoding))
    if encoding == "cp1252":
        assert load(tmp_path / "p.toml").mode_names == (name,)
    else:
        with pytest.raises(InputError, match="UTF-8"):
            load(tmp_path / "p.toml")
