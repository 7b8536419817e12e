"""Each layout of a table is detected and read rightly, or refused with the cause."""

from fractions import Fraction

import pytest

from mechaudit.inputs.instance import tie_break
from mechaudit.inputs.weights import metric_violation

FOUR = ((1, 2, 3), (2, 0, 3), (0, 1, 3), (2, 1, 0))
ROWS = "a,b,c,d\nb,c,a,d\nc,a,b,d\nd,c,b,a\n"
WEIGHTS = ((0, 5, 2.5, 1), (5, 0, 4, 3), (2.5, 4, 0, 6), (1, 3, 6, 0))


@pytest.mark.parametrize(
    "text",
    [
        ROWS,
        "name,choice 1,choice 2,choice 3\n" + ROWS,
        "name,1,2,3\n" + ROWS,
        "who,best,middle,worst\n" + ROWS,
        "Teilnehmer,erste,zweite,dritte\n" + ROWS,
        "name,ranking\n" + ROWS,
        ",p1,p2,p3\n" + ROWS,
        ROWS.replace(",", " "),
        ROWS.replace(",", "|"),
        "a: b, c, d\nb: c, a, d\nc: a, b, d\nd: c, b, a",
        "a: b > c > d\nb: c > a > d\nc: a > b > d\nd: c > b > a",
        "a: b c d\nb: c a d\nc: a b d\nd: c b a",
        'name,ranking\na,"b, c, d"\nb,"c, a, d"\nc,"a, b, d"\nd,"c, b, a"',
        "name,ranking\na,b;c;d;\nb,c;a;d;\nc,a;b;d;\nd,c;b;a;",
        "Timestamp,Name,1st,2nd,3rd,Notes\n9:00,a,b,c,d,hi\n,b,c,a,d\n,c,a,b,d\n,d,c,b,a",
        "choice 3,choice 1,choice 2,name\nd,b,c,a\nd,c,a,b\nd,a,b,c\na,c,b,d",
        ",name,0,1,2\n0,a,b,c,d\n1,b,c,a,d\n2,c,a,b,d\n3,d,c,b,a",
        ",a,b,c,d\na,,1,2,3\nb,2,,1,3\nc,1,2,,3\nd,3,2,1,",
        "name,d,c,b,a\na,3,2,1,0\nb,3,1,0,2\nc,3,0,2,1\nd,0,1,2,3",
        "a,b,c,d\n-,1,2,3\n2,-,1,3\n1,2,-,3\n3,2,1,-",
        "a,0,1,2,3\nb,2,0,1,3\nc,1,2,0,3\nd,3,2,1,0",
        "score,a,b,c,d\na,,9,8,1\nb,5,,7,0\nc,3,2,,-1\nd,1,2,3,",
        "from,to,rank\n"
        + "".join(
            f"{'abcd'[a]},{'abcd'[b]},{i}\n" for a in range(4) for i, b in enumerate(FOUR[a], 1)
        ),
    ],
)
def test_rankings_in_any_layout(read, text):
    instance = read(text)
    assert (instance.names, instance.rankings) == (tuple("abcd"), FOUR)
    assert instance.weights is instance.tiers is None


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("1,2,3,4\n2,3,1,4\n3,1,2,4\n4,3,2,1", "1234"),
        ("0,1,2,3\n1,2,0,3\n2,0,1,3\n3,2,1,0", "0123"),
        ("id,1,2,3\n1,2,3,4\n2,3,1,4\n3,1,2,4\n4,3,2,1", "1234"),
        ("id,choice 1,choice 2,choice 3\n1,2.0,3,4\n2,03,1,4\n3,1,2,4\n4,3,2,1", "1234"),
        ("id,c1,c2,c3\n9,7,5,3\n7,5,9,3\n5,9,7,3\n3,5,7,9", "9753"),
        ("1,2,3\n2,0,3\n0,1,3\n2,1,0", "0123"),
        ("2,3,4\n3,1,4\n1,2,4\n3,2,1", "1234"),
        (",1,2,3,4\n1,0,1,2,3\n2,2,0,1,3\n3,1,2,0,3\n4,3,2,1,0", "1234"),
        ("0,1,2,3\n2,0,1,3\n1,2,0,3\n3,2,1,0\n".replace("0", "-"), "0123"),
        ("x,y,z,w\ny,z,x,w\nz,x,y,w\nw,z,y,x", "xyzw"),
        ("u,v,w,x\nv,w,u,x\nw,u,v,x\nx,w,v,u", "uvwx"),
    ],
)
def test_numbers_and_headings_as_names(read, text, names):
    instance = read(text)
    assert (instance.names, instance.rankings) == (tuple(names), FOUR)


@pytest.mark.parametrize(
    "text",
    [
        ",a,b,c,d\na,0,5,2.5,1\nb,5,0,4,3\nc,2.5,4,0,6\nd,1,3,6,0",
        ";a;b;c;d\na;0;5;2,5;1\nb;5;0;4;3\nc;2,5;4;0;6\nd;1;3;6;0",
        '"a","b","c","d"\n"a",0,5,5/2,1\n"b",5,0,4,3\n"c",5/2,4,0,6\n"d",1,3,6,0',
        "a,b,c,d\n0,5,2.5,1\n5,0,4,3\n2.5,4,0,6\n1,3,6,0",
        "0 5 2.5 1\n5 0 4 3\n2.5 4 0 6\n1 3 6 0",
        ",a,b,c,d\na,,5,2.5,1\nb,,,4,3\nc,,,,6\nd",
        ",a,b,c,d\na\nb,5\nc,2.5,4\nd,1,3,6",
        ",a,b,c,d\na,inf,5,2.5,1\nb,5,NaN,4,3\nc,25e-1,4,9,6\nd,1,3,6,x",
        ",a,b,c,d,Notes\na,0,5,2.5,1,new\nb,5,0,4,3\nc,2.5,4,0,6\nd,1,3,6,0\nTotal,8.5,12,12.5,10",
        "d,c,b,a,name\n1,2.5,5,0,a\n3,4,0,5,b\n6,0,4,2.5,c\n0,6,3,1,d",
        "a,b,5\na,c,2.5\nd,a,1\nb,c,4\nb,d,3\nc,d,6",
        "0,1,5\n0,2,2.5\n3,0,1\n1,2,4\n1,3,3\n2,3,6",
        "weight,source,target\n5,a,b\n5,B,A\n2.5,a,c\n1,d,a\n4,b,c\n3,b,d\n6,c,d",
        "person 1,person 2,liking\na,b,5\na,c,2.5\nd,a,1\nb,c,4\nb,d,3\nc,d,6",
    ],
)
def test_weights_in_any_layout(read, text):
    instance = read(text)
    assert instance.weights == WEIGHTS
    assert instance.rankings == ((1, 2, 3), (0, 2, 3), (3, 1, 0), (2, 1, 0))
    assert "larger is better" in instance.description


def test_decimals_are_exact(read):
    instance = read("a,b,0.1\na,c,0.10000000000000000001\nb,c,1/10")
    assert instance.weight(0, 1) == Fraction(1, 10) < instance.weight(0, 2)
    assert (instance.rankings[0], instance.tiers[0], instance.tiers[1]) == ((2, 1), (0, 1), (0, 0))


@pytest.mark.parametrize(
    ("cells", "options", "values"),
    [
        ('"1,234.5" "2,000"', {}, (1234.5, 2000)),
        ('"1.234,5" 2.000', {}, (1234.5, 2000)),
        ('"1,234" 7', {"decimal": "comma"}, (1.234, 7)),
        ('"1,234" 7', {"decimal": "point"}, (1234, 7)),
        ("1.234 7", {}, (1.234, 7)),
        ("12.5% $3", {}, (0.125, 3)),
    ],
)
def test_spellings_of_numbers(read, cells, options, values):
    one, other = cells.split()
    assert read(f"a,b,{one}\na,c,{other}\nb,c,1", **options).weights[0][1:] == values


def test_pairs_missing_from_an_edge_list(read):
    text = "a,b,2\nb,c,1\nc,d,3"
    assert read(text).weights[0] == (0, 2, 0, 0)
    assert "weight 0 for 3 pairs" in read(text).description
    assert read(text, incomplete=True).rankings == ((1,), (0, 2), (3, 1), (2,))


def test_distances_between_points_are_the_weights(read):
    instance = read("name,y,x,notes\na,0,0,far\nb,3,4\nc,0,-1")
    assert instance.weights[0] == (0, 5, 1)
    assert instance.rankings[0] == (1, 2)
    assert read("0,0\n3,4\n0,1", layout="points").weights[0] == (0, 5, 1)


def test_collinear_points_stay_metric_and_equal_distances_tie(read):
    instance = read("x,y\n" + "".join(f"0.{i},{3 * i}.7\n" for i in range(10)))
    assert metric_violation(instance) is None
    assert instance.weights[4][3] == instance.weights[4][5] == instance.weights[8][9]


def test_latitude_and_longitude(read):
    instance = read("city,lat,lon\npole,90,0\nnull island,0,0\nopposite,0,180")
    assert instance.weights[1] == pytest.approx((10007.557, 0, 20015.115), abs=0.002)


@pytest.mark.parametrize("tie", ["c=d", "d | c", "{c,d}", '"{d, c}"', "c~d"])
@pytest.mark.parametrize("seed", [0, 1, 2])
def test_ties_are_broken_by_lot_and_recorded(read, tie, seed):
    instance = read(ROWS.replace("a,b,c,d", f"a,b,{tie}"), tie_seed=seed)
    assert instance.rankings[0] == (1, *sorted((2, 3), key=lambda x: tie_break(seed, 0, x)))
    assert instance.tiers == ((0, 1, 1), *[(0, 1, 2)] * 3)
    assert f"--tie-seed {seed}" in instance.description


def test_tied_ranks(read):
    instance = read(",a,b,c,d\na,,1,2,2\nb,2,,1,3\nc,1,2,,3\nd,3,1.5,1.5,", layout="ranks")
    assert (instance.tiers[0], instance.tiers[3]) == ((0, 1, 1), (0, 0, 1))


@pytest.mark.parametrize(
    ("row", "words", "repair"),
    [
        ("b,c,ann,a,d", "row 2: b ranks the unknown name 'ann'", "drop_unknown"),
        ("b,c,a,C,d", "row 2: b ranks 'c' twice", "drop_repeats"),
        ("b,b,c,a,d", "row 2: b ranks themselves", "drop_self"),
    ],
)
def test_a_fault_names_its_row_and_its_repair(read, refusal, row, words, repair):
    text = ROWS.replace("b,c,a,d", row)
    assert words in refusal(text)
    assert "--" + repair.replace("_", "-") in refusal(text)
    repaired = read(text, **{repair: True})
    assert repaired.rankings == FOUR
    assert "dropped 1 " in repaired.description


def test_short_lists_in_one_pool(read, refusal):
    text = "a,b,c,d\nb,c,-,n/a\nc,a,b,d\nd"
    assert "row 2: b does not rank a" in refusal(text)
    assert "--incomplete" in refusal(text)
    assert read(text, incomplete=True).rankings == ((1, 2, 3), (2,), (0, 1, 3), ())


SYMMETRIC_RANKS = ",a,b,c,d\na,0,1,2,3\nb,1,0,3,2\nc,2,3,0,1\nd,3,2,1,0"


def test_the_layout_flag_decides_between_ranks_and_weights(read):
    assert read(SYMMETRIC_RANKS, layout="ranks").rankings[0] == (1, 2, 3)
    assert read(SYMMETRIC_RANKS, layout="weights").rankings[0] == (3, 2, 1)


@pytest.mark.parametrize(("rule", "weight"), [("mean", 6.5), ("min", 5), ("max", 8), ("sum", 13)])
def test_symmetrize(read, rule, weight):
    instance = read(",a,b,c\na,0,5,7\nb,8,0,9\nc,7,9,0", symmetrize=rule)
    assert instance.weights[0][1] == instance.weights[1][0] == weight


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (SYMMETRIC_RANKS, "--layout ranks or --layout weights"),
        ("0,1,2\n1,0,2\n2,1,0", "--layout rankings"),
        ("a,0,0\nb,3,4\nc,1,1\nd,5,2\ne,7,7", "--layout points"),
        (",a,b,c\na,0,5,7\nb,8,0,9\nc,7,9,0", "w(a, b) is 5 but w(b, a) is 8"),
        (",a,b,c\na,0,5,-7\nb,5,0,9\nc,-7,9,0", "row 2: w(a, c) is -7, which is negative"),
        (",a,b,c\na,0,5,7\nb,5,0,NaN\nc,7,9,0", "row 3: w(b, c) is 'NaN', which is not a number"),
        (",a,b,c\na,0,5,inf\nb,5,0,9\nc,7,9,0", "w(a, c) is 'inf', which is not finite"),
        (",a,b,c\na,0,5,1e999999999\nb,5,0,9\nc,7,9,0", "outside the range"),
        (",a,b,c\na,0,5,\nb,5,0,9\nc,,9,0", "row 4: w(c, a) is blank"),
        (",a,b,c\na,0,5,7\nb,5,0,9,4\nc,7,9,0", "row 3 has 4 values for 3 columns"),
        (",a,b,see\na,0,5,7\nb,5,0,9\nc,7,9,0", "unknown name 'see'"),
        (",a,b,c,d\na,,1,2,0\nb,2,,1,3\nc,1,2,,3\nd,3,2,1,", "--rank-zero"),
        ('a,b,"1,234"\na,c,7\nb,c,1', "--decimal point or --decimal comma"),
        ("a;b;1,5\na;c;2.5\nb;c;1", "row 2: w(a, c) is \"2.5 (the decimal mark here is ',')\""),
        ("a,b,1\nb,c,2\na,b,3", "row 3: w(a, b) is 3, but 1 in row 1"),
        ("a,b,1\nb,c,2\nc,c,3", "row 3: c has an edge to themselves"),
        ("name,x,y\na,0,0\nb,1,two\nc,2,2\nd,3,3", "row 3: 'two' is not a coordinate"),
        (ROWS + "b,a,c,d", "row 5: 'b' appears twice, here and in row 2"),
        ('a,b,c,d\nb,"c,a,d\nc,a,b,d\n', "row 2: a quotation mark is never closed"),
        ("name,choice 1\n", "no rankings under it"),
        ("\n \n", "empty"),
        ("ann,x,y\nbo,y,x", "two sides"),
    ],
)
def test_refusals(refusal, text, words):
    assert words in refusal(text)


def test_columns_can_be_chosen(read):
    text = "who,nick,partner,p,q,r\nAnn,a,d,b,c,d\nBo,b,c,c,a,d\nCy,c,b,a,b,d\nDi,d,a,c,b,a"
    assert read(text, name_column="nick", ignore_columns="partner").rankings == FOUR
