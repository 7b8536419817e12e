"""What is built grows with what is given, or is refused before it is built."""

import random
import tracemalloc

import pytest

import mechaudit
from mechaudit import InputError, read_instance
from mechaudit.inputs import weights

ALTERNATIVES = ",".join(map(str, range(1, 501)))


def peak_of(call):
    tracemalloc.start()
    try:
        return call(), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_a_run_on_short_lists_takes_linear_memory():
    n = 10_000
    instance = read_instance({a: [f"p{a}", f"p{(a + 1) % n}"] for a in range(n)}, "one-sided")
    result, peak = peak_of(lambda: mechaudit.run("house-sd", instance))
    assert result.named[-1] == (str(n - 1), f"p{n - 1}")
    assert peak < 1000 * n


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("DL N=9999\nFORMAT = EDGELIST1\nDATA:\n1 2 1", "1 weight, but .* 99,980,001"),
        ("DL N=9999\nDATA:\n0 1", "calls for 99,980,001 values"),
        ('{"agents": 9999, "weights": {"0": {"1": 1}}}', "1 weight, but .* --incomplete"),
        (f"# NUMBER ALTERNATIVES: 500\n100000: {{{ALTERNATIVES}}}", "50,000,000 list entries"),
    ],
    ids=["edges", "matrix", "json", "ties"],
)
def test_a_tiny_file_that_declares_much_is_refused(tmp_path, text, message):
    (path := tmp_path / "input").write_text(text)
    with pytest.raises(InputError, match=message):
        read_instance(path, "one-sided" if "#" in text else "matching", layout="weights")


@pytest.mark.nightly
def test_incomplete_lists_need_no_matrix():
    document = {"agents": 9999, "weights": {0: {1: 2}}}
    instance, peak = peak_of(lambda: read_instance(document, "matching", incomplete=True))
    assert instance.rankings[:3] == ((1,), (0,), ())
    assert (instance.weight(1, 0), instance.weight(5, 6)) == (2, 0)
    assert peak < 20e6


def test_voters_on_one_line_share_their_ranking(tmp_path):
    (path := tmp_path / "a.soc").write_text(f"# NUMBER ALTERNATIVES: 500\n3000: {ALTERNATIVES}")
    first, *_, last = read_instance(path, "one-sided").rankings[:3000]
    assert first is last == tuple(range(3000, 3500))


@pytest.mark.parametrize("problem", ["matching", "two-sided"])
@pytest.mark.parametrize("seed", range(20))
def test_rows_without_blanks_read_as_full_ones(problem, seed, monkeypatch):
    rng = random.Random(seed)
    values = [0, 1, 2, 0.1, None, *["1/3"] * (seed % 2)]
    table = {a: {b: rng.choice(values) for b in rng.sample(range(6), 3)} for a in range(6)}
    sides = {"agents": 6} if problem == "matching" else {"left": 6, "right": 6}

    def read():
        rule = ["mean", "min", "max", "sum"][seed % 4]
        return read_instance({**sides, "weights": table}, problem, incomplete=True, symmetrize=rule)

    full = read()
    for limit in ("_PACKED", "QUICK_ENTRIES"):
        monkeypatch.setattr(weights, limit, 0)
        found = read()
        assert (found.rankings, found.tiers) == (full.rankings, full.tiers)
        assert found.description == full.description
        assert [row[1:] for row in map(list, found.weights)] == [[*r[1:]] for r in full.weights]
        assert found.weight(5, 0) == full.weight(5, 0)
