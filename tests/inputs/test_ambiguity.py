"""Two readings are exit 2 with both, and every flag that a message suggests then works."""

import re
import shlex
from pathlib import Path

import pytest

import mechaudit.inputs
from mechaudit.options.declaration import flag_of
from mechaudit.options.reading import Reading

ONE, POOL = "one-sided", "matching"
ROWS = "a,b,c,d\nb,c,a,d\nc,a,b,d\nd,c,b,a\n"
# A file, its problem, the flags of one reading, and ann's ranking in that reading.
DOUBTS = [
    ("name,x,y,z\nann,2,1,3\nbo,1,3,2", ONE, "--layout ranks", "y x z"),
    ("name,x,y,z\nann,2,1,3\nbo,1,3,2", ONE, "--layout weights", "z x y"),
    ("name,p,q,r\nann,2,1,\nbo,1,,2", ONE, "--layout weights --incomplete", "p q"),
    ("name,p,q,r\nann,1,0,2\nbo,0,2,1", ONE, "--layout ranks --rank-zero best", "q p r"),
    ("name,p,q,r\nann,2,1,99\nbo,1,99,99\ncy,99,99,1", ONE, "--layout ranks", "q p r"),
    ("Name,Rate [p],Rate [q]\nann,4,5 - love it\nbo,9,2", ONE, "--layout scores", "q p"),
    ("Name,Rank 2=best [p],Rank 2=best [q]\nann,1,2\nbo,2,1", ONE, "--layout scores", "q p"),
    ("Name,Rank them [p],Rank them [q]\nann,30,70\nbo,55,45", ONE, "--layout scores", "q p"),
    ("Name,Maps preference,Bees preference\nann,2,1\nbo,1,2", ONE, "--layout ranks", None),
    ("name,Option 1,Option 2\nann,2,1\nbo,1,2", ONE, "--layout rankings", "2 1"),
    ("ann,2,1,3\nbo,3,2,1", ONE, "--layout rankings", "2 1 3"),
    ("name,1st,2nd\nann,2,0\nbo,1,2", ONE, "--padding 0", "2"),
    ("name,1st,2nd\nann,2,0\nbo,1,2", ONE, "--padding none", "2 0"),
    ("name,1st,2nd,3rd\nann,p,Egal,Egal\nbo,q,p", ONE, "--padding Egal", "p"),
    ("name,p,q,r\nann,2nd,1st,Never\nbo,1st,2nd,3rd", ONE, "--padding Never", "q p"),
    ("name,1st,2nd\nann,E=mc2,p\nbo,p,E=mc2", ONE, "--no-tie-signs", "E=mc2 p"),
    ("name,ranking\nann,p q\nbo,r s", ONE, "--separator space", "p q"),
    ("ann,p,q\nbo,r,s\ncy,r", ONE, "--no-header", "p q"),
    ("Nummer,p,q\n11,5,7\n12,4,9", ONE, "--name-column 1", None),
    ("ann,bo,cy\np,q,r\nq,r,p\nr,p,q", ONE, "--transpose", "p q r"),
    ("rank,ann,bo,cy\n1,p,q,p\n2,q,r,r\n3,r,p,q", ONE, "--transpose", "p q r"),
    ("ann,bo,cy,di\nbo,ann,ann,ann\ncy,cy,bo,cy\ndi,di,di,bo", POOL, "--transpose", "bo cy di"),
    ("item,ann,bo,cy\np,2,1,1\nq,1,2,2", ONE, "--transpose --layout ranks", "q p"),
    ("Name,1st,2nd,Not this\nann,p,q,r\nbo,q,r,p", ONE, "--choice-columns 2,3", "p q"),
    ("Name,Lab choice 1,Lab choice 2,Day choice 1,Day choice 2\nann,p,q,Mo,Tu\nbo,q,p,Tu,Mo",
     ONE, "--choice-columns 4,5", "Mo Tu"),
    ("name,Jahr,p,q,r\nann,2,2,1,3\nbo,1,1,3,2\ncy,4,3,2,1",
     ONE, "--choice-columns 3,4,5 --layout ranks", "q p r"),
    ("Name,Keen? [p],Keen? [q]\nann,Much,Little\nbo,Little,Much", ONE, "--layout rankings", None),
    (",ann,b,c,d\nann,,1,2,0\nb,2,,1,3\nc,1,2,,3\nd,3,2,1,", POOL, "--layout scores", "c b d"),
    ("0,1,2\n1,0,2\n2,1,0", POOL, "--layout rankings", None),
    ("a,0,0\nb,3,4\nc,1,1\nd,5,2\ne,7,7", POOL, "--layout points", None),
    ("name,lat,lon\nann,10,20\nbo,30,5", ONE, "--layout weights", "lon lat"),
]  # fmt: skip
# A file, its problem, its flags, the flag that its message names, and a value for that.
FAULTS = [
    (ROWS.replace("b,c,a,d", "b,c,c,a,d"), POOL, "", "--drop-repeats", ""),
    (ROWS.replace("b,c,a,d", "b,b,c,a,d"), POOL, "", "--drop-self", ""),
    (ROWS.replace("b,c,a,d", "b,c,z,a,d"), POOL, "", "--drop-unknown", ""),
    (ROWS.replace("b,c,a,d", "b,c"), POOL, "", "--incomplete", ""),
    ("a,b,1\nb,c,2\na,b,3", POOL, "", "--drop-repeats", ""),
    ("a,b,1\nb,c,2\nc,c,3", POOL, "", "--drop-self", ""),
    (",p,q\na,5,\nb,4,9", ONE, "", "--incomplete", ""),
    ("a,red,blue\nb,blue,rde\nc,red,blue", ONE, "", "--incomplete", ""),
    (",a,b,c\na,0,5,7\nb,8,0,9\nc,7,9,0", POOL, "", "--symmetrize", "mean"),
    ('a,b,"1,234"\na,c,7\nb,c,1', POOL, "", "--decimal", "point"),
    ('a,b,"1,234"\na,c,7\nb,c,1', POOL, "", "--decimal", "comma"),
    ("a,p,q\nb,q,p", "two-sided", "", "--priority", "lottery"),
    ("Zoë,René\nRené,Zoë".encode("cp1252"), POOL, "--encoding utf-8", "--encoding", "cp1252"),
    ("DL N=2 NM=2\nDATA:\n0 5\n5 0\n0 7\n7 0", POOL, "", "--matrix", "2"),
]


@pytest.mark.parametrize(("text", "problem", "meant", "ranking"), DOUBTS)
def test_every_reading_that_is_offered_works(cli, save, text, problem, meant, ranking):
    start = "show", save(text), "--problem", problem
    ran = cli(*start)
    assert ran.code == 2
    offered = re.search("; say (?:which|so) with (.*)", ran.err)[1].split(" or ")
    results = {flags: cli(*start, *shlex.split(flags), "--json") for flags in offered}
    assert {each.code for each in results.values()} == {0}
    assert len({str(each.json["rankings"]) for each in results.values()}) == len(offered)
    assert len(re.findall("first choice is| ranks [^(o-]", ran.err)) >= len(offered)
    rankings = results[meant].json["rankings"]
    assert ranking is None or rankings["ann"] == ranking.split()


@pytest.mark.parametrize(("text", "problem", "given", "flag", "value"), FAULTS)
def test_the_repair_that_is_named_works(cli, save, text, problem, given, flag, value):
    start = "show", save(text), "--problem", problem
    ran = cli(*start, *given.split())
    assert (ran.code, flag in ran.err) == (2, True)
    assert cli(*start, flag, *value.split()).code == 0


def test_no_message_names_a_flag_that_is_not_tried():
    """`test_saved_forms`, `test_sides` and `test_constraints` follow the advice on other files."""
    source = "".join(
        path.read_text(encoding="utf-8")
        for path in Path(mechaudit.inputs.__file__).parent.rglob("*.py")
    )
    tried = " ".join([case[2] for case in DOUBTS] + [case[3] for case in FAULTS])
    named = {flag for flag in map(flag_of, Reading.declared()) if flag in source}
    untried = {flag for flag in named if flag not in tried}
    untried -= {"--capacities", "--column", "--groups"}
    assert untried <= {"--sheet", "--right", "--delimiter", "--tie-seed", "--ignore-columns"}


def test_the_message_gives_a_first_choice_under_each_reading(refusal):
    assert refusal("name,Maps,Bees\nann,2,1\nbo,1,2", ONE).endswith(
        "as ranks, ann's first choice is Bees; as weights, ann's first choice is Maps; "
        "say which with --layout ranks or --layout weights"
    )


@pytest.mark.parametrize("grid_is_left", [True, False])
def test_a_layout_goes_to_the_file_that_needs_it(read, refusal, save, grid_is_left):
    grid, lists = "name,p,q\na,2,1\nb,1,2", "name,1st,2nd\np,a,b\nq,b,a"
    left, right = (grid, lists) if grid_is_left else (lists, grid)
    given = {"right": save(right, "right.csv")}
    assert "--layout ranks" in refusal(left, "two-sided", **given)
    rankings = read(left, "two-sided", layout="ranks", **given).rankings
    assert rankings[0] == ((3, 2) if grid_is_left else (2, 3))
