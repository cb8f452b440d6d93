import pytest

MODEL = ["--observations", 1000, "--draws", 5000]


def test_the_floor_is_printed_and_a_note_names_the_better_choice(aifa):
    outcome = aifa("choose-k", *MODEL, "--discount", 0.5, "--tolerance", 0.01, "--json")
    choice = outcome.json()
    assert choice["fewest_atoms_possible"] == 1713 and choice["atoms"] > 10**8
    assert choice["floor"] < 1e-6 and "--approximation matched with 1," in outcome.err
    outcome = aifa(
        "distance", *MODEL, "--discount", 0.5, "--atoms", 1713, "--approximation", "matched"
    )
    assert "floor for any IFA at this K: 0.0099" in outcome.out and not outcome.err
    assert "matched with" in aifa("distance", *MODEL, "--discount", 0.5, "--atoms", 5000).err


@pytest.mark.parametrize(
    ("flags", "names"),
    [
        ("", "aifa matched bondesson"),
        ("--discount 0.3", "aifa matched genpar"),
        ("--discount 0.3 --concentration 0 --failures 2", "aifa matched bfry"),
        ("--process gamma --discount 0.3", "aifa matched"),
        ("--process dirichlet", "fsd tsb"),
        ("--process pitman-yor --discount 0.3", "tsb"),
    ],
)
def test_all_shows_those_that_cover_the_process(aifa, flags, names):
    words = ["distance", "--observations", 10, "--draws", 500, "--atoms", 12, *flags.split()]
    rows = aifa(*words, "--approximation", "all", "--json").json()["approximations"]
    assert list(rows) == names.split()
    name = names.split()[-1]
    assert rows[name] == aifa(*words, "--approximation", name, "--json").json()
    assert all(0 < row["total_variation"] < 1 for row in rows.values())


def test_choices_side_by_side(aifa):
    words = ["choose-k", *MODEL, "--tolerance", 0.01, "--approximation", "all", "--limit", 300]
    outcome = aifa(*words)
    atoms = {line.split()[0]: line.split()[1] for line in outcome.out.splitlines()[1:4]}
    assert atoms["aifa"] == "none" and "no K up to 300 will do for aifa" in outcome.err
    assert int(atoms["bondesson"]) <= 17 and 175 < int(atoms["matched"]) < 220
    assert outcome.out.endswith("fewest atoms possible for any IFA: 182\n")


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
