import re

import pytest

from aifa import InputError
from aifa.cli.draws_file import read_draws
from aifa.processes.ranges import DISCOUNT, POSITIVE

MODEL = ["--observations", 1000, "--draws", 5000]


@pytest.mark.slow
def test_the_floor_is_printed_and_a_note_names_the_better_choice(aifa):
    outcome = aifa("choose-k", *MODEL, "--discount", 0.5, "--tolerance", 0.01, "--json")
    choice = outcome.json()
    assert choice["fewest_atoms_possible"] == 1713 and choice["atoms"] > 10**8
    assert choice["floor"] < 1e-6 and choice["fewest_atoms_for_any_prior"] == 89
    assert re.search(r"--approximation exchangeable-dust with 1\d\d; matched with 1,", outcome.err)
    outcome = aifa(
        "distance", *MODEL, "--discount", 0.5, "--atoms", 1713, "--approximation", "matched"
    )
    assert "floor for any IFA at this K: 0.0099" in outcome.out and "matched" not in outcome.err
    assert "upper bound: 0.0100" in outcome.out and "for any prior at this error: 89" in outcome.out


@pytest.mark.slow
@pytest.mark.parametrize(
    ("flags", "names"),
    [
        ("", "aifa inverse-levy matched stick-breaking bondesson"),
        ("--discount 0.3", "aifa inverse-levy matched genpar"),
        ("--discount 0.3 --concentration 0 --failures 2", "aifa inverse-levy matched bfry"),
        ("--process gamma --discount 0.3", "aifa inverse-levy matched"),
        ("--process dirichlet", "fsd sticks-dust tsb"),
        ("--process pitman-yor --discount 0.3", "sticks-dust py-multinomial tsb"),
    ],
)
def test_all_shows_those_that_cover_the_process(aifa, flags, names):
    words = ["distance", "--observations", 10, "--draws", 500, "--atoms", 12, *flags.split()]
    rows = aifa(*words, "--approximation", "all", "--json").json()["approximations"]
    assert set(rows) == {
        "exchangeable",
        "exchangeable-dust",
        "largest-dust",
        "largest-rest",
        *names.split(),
    }
    distances = [row["total_variation"] for row in rows.values()]
    assert distances == sorted(distances)
    name = names.split()[-1]
    assert rows[name] == aifa(*words, "--approximation", name, "--json").json()
    assert all(0 < row["total_variation"] < 1 for row in rows.values())


@pytest.mark.slow
def test_choices_side_by_side(aifa):
    words = ["choose-k", *MODEL, "--tolerance", 0.01, "--approximation", "all", "--limit", 300]
    outcome = aifa(*words)
    atoms = {line.split()[0]: line.split()[1] for line in outcome.out.splitlines()[1:10]}
    assert "dust" in next(iter(atoms)) and atoms["exchangeable"] == "15"
    assert list(atoms)[-2:] == ["matched", "aifa"]
    assert atoms["aifa"] == "none" and "no K up to 300 will do for aifa" in outcome.err
    assert int(atoms["bondesson"]) <= 17 and 175 < int(atoms["matched"]) < 220
    assert outcome.out.endswith("any prior: 15\nfewest atoms possible for any IFA: 182\n")


@pytest.mark.slow
def test_pitman_yor(aifa):
    model = ["--process", "pitman-yor", "--discount", 0.25, *MODEL, "--json"]
    choice = aifa("choose-k", *model, "--tolerance", 0.01).json()
    found = aifa("distance", *model, "--atoms", choice["atoms"]).json()
    assert choice["atoms"] < choice["atoms_by_theorem"] and choice["floor"] is None
    assert 0.008 < found["total_variation"] < 0.01 < found["upper_bound"]


def test_a_truncation_beyond_the_exact_distance_keeps_its_bound(aifa):
    words = ["distance", "--approximation", "bondesson", "--atoms", 100, "--observations"]
    assert "between 0 and 7.9e-30" in aifa(*words, 10).out
    far = aifa(*words, 10**9, "--json").json()
    assert far["total_variation"] is None and far["upper_bound"] / (1e9 / 2**100) == pytest.approx(
        1
    )


SMALL = ["--process", "dirichlet", "--observations", 100, "--tolerance", 0.01, "--draws", 2000]


def test_a_note_quotes_the_atoms_that_the_search_finds(aifa):
    found = aifa("choose-k", *SMALL, "--approximation", "tsb", "--json").json()["atoms"]
    assert aifa("choose-k", *SMALL).err.endswith(f"tsb with {found}\n")


@pytest.mark.slow
def test_a_range_takes_its_harder_end_and_draws_their_mean(aifa, tmp_path):
    def atoms(concentration):
        words = "--concentration", concentration, "--approximation", "tsb", "--json"
        return aifa("choose-k", *SMALL, *words).json()["atoms"]

    (path := tmp_path / "draws.txt").write_text("0.5\n" * 19 + "4\n\n")
    assert atoms(0.5) < atoms(f"@{path}") < atoms("0.5:4") == atoms(4)


@pytest.mark.parametrize(
    ("text", "flags", "message"),
    [
        ("alpha\n1\nNA\n", "", "line 3 must have a finite number"),
        ("a,b\n1,2\n", "", "COLUMN, with one of a, b"),
        ("1,5\n2,5\n", "", "decimals need a point"),
        ("mass\n1,5\n3,5\n", "", "decimals need a point"),
        ("1\nnan\n", "", "line 2"),
        ("", "", "has no draws"),
        ("1\n-2\n", "", "needs mass in"),
        ("1\n2\n", "--discount 0:0.5", "not both"),
        ("1\n2\n", "--discount @absent", "absent: no such file"),
    ],
)
def test_bad_draws_are_refused(aifa, tmp_path, text, flags, message):
    (path := tmp_path / "draws.txt").write_text(text)
    words = ["choose-k", *SMALL[2:], "--mass", f"@{path}", *flags.split()]
    aifa(*words).refuses(message)


@pytest.mark.parametrize(
    ("text", "column"),
    [
        ("2.5\r\n\r\n1e-1\r\n", None),
        ('"","x"\n"1",2.5\n"2",0.1\n', None),
        ('"";"x"\n"1";2,5\n"2";0,1\n', None),
        ('"x"\n"1" 2.5\n"2" 0.1\n', None),
        ("0\n2.5\n0.1\n", None),
        (",0\n0,2.5\n1,0.1\n", None),
        (".chain,.iteration,.draw,a\n1,1,1,2.5\n1,2,2,0.1\n", None),
        ("# m\nlp__,a,b\n-9,7,7\n# Adaptation terminated\n-1,2.5,3\n-2,0.1,4\n# time\n", "a"),
        ("chain,draw,spread,Mass\n0,0,9,2.5\n0,1,9,0.1\n", None),
        (",chain,\"('posterior', 'a')\",\"('sample_stats', 'lp')\"\n0,0,2.5,1\n1,0,.1,1\n", "a"),
    ],
)
def test_draws_as_other_programs_write_them(tmp_path, text, column):
    (path := tmp_path / "draws.csv").write_text(text)
    assert read_draws(path, column, "mass", POSITIVE) == [2.5, 0.1]


def test_a_first_line_of_0_is_not_guessed_at_where_it_could_be_a_draw(aifa, tmp_path):
    (path := tmp_path / "draws.csv").write_text("0\n0.25\n")
    with pytest.raises(InputError, match="may be a draw or a header"):
        read_draws(path, None, "discount", DISCOUNT)
    words = "choose-k", *SMALL[2:], "--approximation", "exchangeable", "--json", "--discount"
    assert aifa(*words, f"@{path}:0").json()["atoms"] == aifa(*words, 0.25).json()["atoms"]
