"""Whole outputs of each kind of result, compared with the files in tests/snapshots/.

After a change that is meant to show, rewrite the files and read their diff:

    python -m pytest tests/test_snapshots.py --update-snapshots

Each case is a command, run in a scratch folder. Only the command line and public names are used,
so moving code must change no snapshot. Times, paths, job ids, the release and the last digits of
floats are masked. The style sheet is stored once, and a figure is not stored again inside its page.

Where several answers are equally good, a solver's choice depends on its version. The cases in
`BY_SOLVER` are therefore compared only under the versions in snapshots/solvers.txt. Under any
others they still run, and are reported as skipped if their output differs.
"""

import difflib
import json
import platform
import re
import shlex
import shutil
import sys
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

import pytest

import mechaudit
from tests.properties.everyone.districts import district

ROOT = Path(__file__).parent.parent
SNAPSHOTS = ROOT / "tests" / "snapshots"
SOLVERS = "".join(f"{name} {version(name)}\n" for name in ("highspy", "networkx", "python-sat"))
SOLVERS += f"{sys.platform} {platform.machine()}\n"


@dataclass
class Printed:
    """A command that saves nothing: its text, and what it prints with --json."""

    command: str

    def record(self, session):
        session.run(self.command)
        session.run(f"{self.command} --json")


class Saved(Printed):
    """The text, the saved file, and what loading keeps of it. Run counts pin the search."""

    def record(self, session):
        session.run(f"{self.command} --save saved.json")
        saved = session.read_json("saved.json")
        if kind_of(saved) == "check":
            again = mechaudit.load_report("saved.json").to_json()
            session.add("loaded and saved again", "the same" if again == saved else laid_out(again))
        if Path("table.csv").exists():
            session.read("table.csv")
        return saved


class Drawn(Saved):
    """Those, and also the page, the figure, the table and the replay, where there are such."""

    def record(self, session):
        saved = super().record(session)
        session.export("saved.json")
        if kind_of(saved) == "synthesis" or (
            kind_of(saved) in ("check", "ratio") and saved["witness"]
        ):
            Printed("replay saved.json").record(session)


@dataclass
class Replayed:
    """A witness, replayed under another rule."""

    command: str
    mechanism: str

    def record(self, session):
        session.cli(*shlex.split(self.command), "--save", "saved.json")
        Printed(f"replay saved.json --mechanism {self.mechanism}").record(session)


@dataclass
class Verified:
    """A proof with its certificate, and what `verify` makes of that."""

    command: str
    flags: str

    def record(self, session):
        session.run(f"{self.command} --exhaustive --certificate proof.json.gz")
        Printed(f"verify proof.json.gz {self.flags}".strip()).record(session)


class Batch(Printed):
    """The summary, the folder's files and its page; then the summary when all is reused."""

    def record(self, session):
        session.run(f"{self.command} --dry-run")
        session.run(f"{self.command} --out study --jobs 1")
        lines = Path("study/results.jsonl").read_text("utf-8").splitlines()
        session.add("study/results.jsonl", laid_out([json.loads(line) for line in lines]))
        session.read("study/results.csv")
        session.export("study")
        session.run(f"{self.command} --out study --jobs 1 --json")


SCHOOLS = "--instance examples/schools.json"
SURVEY = (
    "examples/district-survey.csv --capacities examples/district-seats.csv"
    " --priority 'Priority group'"
)
HOUSES = "--instance houses.json"
LOTS = f"{HOUSES} --priority lottery"
CROWD = "--instance crowd.json --priority lottery"
BROKEN = "mechaudit.mechanisms.broken"
PLAIN = "examples/plain_rules.py"
PROVE = "--exhaustive"
AVERAGE = "--notion expectation"
PROPOSERS = "check deferred-acceptance --agents left"
STRONG = "--property strongly-group-truthful"
TWO_BY_TWO = "synthesize --problem two-sided --n 2"

CASES = {
    # No witness.
    "proved": Drawn(f"check rsd --n 4 {PROVE}"),
    "proved-honest": Saved(f"check greedy --n 4 {PROVE} --opponents honest"),
    "proved-expectation": Saved(f"check house-rsd --n 3 {PROVE} {AVERAGE}"),
    "proved-instance": Drawn(f"{PROPOSERS} {SCHOOLS} {PROVE}"),
    "proved-coins": Saved(f"check rsd --n 4 {PROVE} --coins 3"),
    "proved-plain": Saved(f"check {PLAIN}:shuffled --n 3 {PROVE}"),
    "proved-table": Saved(f"check rules.py:dictators --n 2 --m 5 {PROVE}"),
    "proved-stable": Saved(f"check deferred-acceptance --n 2 {PROVE} --property stable"),
    "proved-group": Saved(f"check house-sd --n 3 {PROVE} --property group-truthful"),
    "proved-smallest": Saved("check sd --n 4 --smallest"),
    "proved-ties": Drawn(f"check deferred-acceptance --n 2 {PROVE} --tie-break multiple"),
    "symmetric": Drawn(f"check house-rsd --n 3 {PROVE} --assume-symmetric all"),
    "symmetric-anchored": Saved(f"check probabilistic-serial --n 2 {PROVE} --assume-symmetric all"),
    "symmetric-lie": Saved(f"check examples/desks.py:desks --n 3 {PROVE} --assume-symmetric all"),
    "symmetric-refused": Printed(f"check sd --n 3 {PROVE} --assume-symmetric all"),
    "not-found": Drawn("check rsd --n 6 --samples 3"),
    "not-found-budget": Saved(f"{PROPOSERS} --n 9 --samples 2 --budget 7 --seed 5"),
    "not-found-short-lists": Saved(f"{PROPOSERS} --n 7 --list-length 3 --samples 2 --budget 20"),
    "not-found-instance": Saved(f"{PROPOSERS} --instance district.json --samples 1 --budget 5"),
    "not-found-expectation": Saved(f"check house-rsd --n 4 {AVERAGE} --samples 2 --budget 6"),
    "not-found-plain": Saved(f"check {PLAIN}:shuffled --n 5 --samples 2 --budget 10"),
    "not-found-group": Saved("check house-sd --n 5 --property group-truthful --samples 2"),
    "not-found-group-budget": Saved(f"check rsd --n 7 {STRONG} --samples 2 --budget 6"),
    "not-found-bossy": Saved("check house-sd --n 6 --property non-bossy --samples 2 --budget 9"),
    "not-found-efficient": Saved("check house-sd --n 6 --property efficient --samples 3"),
    "incomplete": Drawn(f"check rules.py:interrupted --n 3 {PROVE}"),
    "misbehaves": Printed(f"check rules.py:overfull --n 2 {PROVE}"),
    # One lie, in each problem and under each kind of terms.
    "lie-matching": Drawn(f"check greedy --n 4 {PROVE}"),
    "lie-subgraph": Drawn(f"check rsd-densest --n 5 --k 4 {PROVE}"),
    "lie-clustering": Drawn(f"check greedy-clusters --n 6 --k 2 {PROVE}"),
    "lie-tour": Drawn(f"check greedy-tour --n 4 {PROVE}"),
    "lie-one-sided": Drawn(f"check examples/desks.py:desks --n 3 {PROVE}"),
    "lie-two-sided": Drawn(f"check boston --n 4 --m 3 --capacity 2,1,1 {PROVE}"),
    "lie-short-lists": Drawn(f"check deferred-acceptance --n 2 --incomplete {PROVE}"),
    "lie-max-list": Drawn(f"check house-sd --n 3 --max-list 2 {PROVE}"),
    "lie-quota": Drawn(f"check round-robin --n 2 --m 4 --quota 2 {PROVE}"),
    "lie-honest": Drawn("check greedy --k 1 --opponents honest --smallest"),
    "lie-shares": Drawn(f"check probabilistic-serial --n 3 {PROVE}"),
    "lie-floats": Saved(f"check probabilistic-serial --n 3 -p exact=false {PROVE}"),
    "lie-expectation": Drawn(f"check greedy-random-mix --n 4 {PROVE} {AVERAGE}"),
    "lie-lots": Drawn(f"check boston {LOTS} {PROVE}"),
    "proved-lots-expectation": Saved(f"check boston {LOTS} {PROVE} {AVERAGE}"),
    "lie-weights": Drawn(f"check greedy --instance examples/greedy-small-k.json --k 1 {PROVE}"),
    "lie-awkward-names": Drawn(f"check boston --instance awkward.json {PROVE}"),
    "lie-vary": Saved(f"check boston --instance awkward.json --vary left {PROVE}"),
    "lie-plain": Saved(f"check rules.py:first_choices --n 3 {PROVE}"),
    "lie-table": Saved(f"check rules.py:first_choices --n 3 --m 4 {PROVE}"),
    "lie-multiple-lots": Drawn(f"check boston --n 3 --tie-break multiple {PROVE}"),
    "lie-rare-coin": Saved(f"check {BROKEN}:rsd_with_rare_coin --n 4 {PROVE}"),
    "lie-instance": Saved(f"check boston {SCHOOLS} {PROVE}"),
    "lie-instance-tour": Saved("check greedy-tour --instance examples/appendix-tour.json"),
    # Lies that are found by sampling, and then shrunk.
    "sampled-matching": Saved("check greedy --n 10 --seed 1"),
    "sampled-subgraph": Saved(f"check {BROKEN}:hybrid_returning_anchor --n 8 --k 4"),
    "sampled-clustering": Saved("check greedy-clusters --n 8 --k 2 --sampler euclidean"),
    "sampled-tour": Saved(f"check {BROKEN}:tour_with_chosen_first_edge --n 7 --budget 12"),
    "sampled-honest": Saved("check greedy --n 8 --k 2 --opponents honest --sampler metric,ties"),
    "sampled-honest-metric": Saved("check greedy-clusters --n 6 --k 2 --opponents honest"),
    "sampled-honest-average": Saved(f"check rsd-densest --n 5 --k 4 --opponents honest {AVERAGE}"),
    "sampled-cycle": Saved("check greedy-tour --n 12 --sampler uniform --budget 20"),
    "sampled-short-lists": Saved("check deferred-acceptance --n 7 --list-length 4 --agents right"),
    "sampled-max-list": Saved(f"{PROPOSERS} --n 6 --max-list 2"),
    "sampled-quota": Saved("check round-robin --n 3 --m 7 --quota 2 --budget 15"),
    "sampled-shares": Saved("check probabilistic-serial --n 4 --budget 20"),
    "sampled-expectation": Saved(f"check examples/desks.py:desks --n 4 {AVERAGE}"),
    "sampled-plain": Saved("check rules.py:first_choices --n 7 --seed 2"),
    "sampled-far-lie": Saved("check rules.py:contrary --n 2 --m 40 --budget 50"),
    "sampled-large": Drawn("check greedy --n 26 --budget 30"),
    "sampled-instance": Drawn("check boston --instance district.json --agents left --budget 8"),
    "sampled-instance-seed": Saved(f"check boston --instance {SURVEY} --seed 4 --budget 12"),
    "sampled-gain": Drawn(f"check boston {CROWD} {AVERAGE}"),
    # Joint lies.
    "joint-expectation": Drawn(
        f"check house-rsd --n 3 --property group-truthful {PROVE} {AVERAGE}"
    ),
    "obvious-lie": Drawn(
        f"check rank-assignment --n 3 --property not-obviously-manipulable {PROVE}"
    ),
    "dominating-lie": Saved(f"check boston --n 2 --max-list 1 --property weakly-truthful {PROVE}"),
    "joint-strong": Drawn(f"{PROPOSERS} --n 3 {STRONG} {PROVE}"),
    "joint-bossy": Drawn(f"{PROPOSERS} --n 3 --property non-bossy {PROVE}"),
    "joint-pool": Drawn(f"check greedy --n 4 --property group-truthful {PROVE}"),
    "joint-three": Saved(
        f"check rules.py:ring --n 3 --capacity 3 --property group-truthful --coalition 3 {PROVE}"
    ),
    "joint-instance": Saved(
        f"check house-rsd {HOUSES} --property group-truthful {PROVE} {AVERAGE}"
    ),
    "joint-instance-lots": Saved(f"check boston {LOTS} {STRONG} {PROVE}"),
    "joint-instance-rare-coin": Saved(
        f"check {BROKEN}:rsd_with_rare_coin --instance examples/greedy-ties.json {STRONG} {PROVE}"
    ),
    "joint-instance-proved": Saved(f"check house-sd {HOUSES} {STRONG} {PROVE}"),
    "joint-instance-budget": Saved(f"{PROPOSERS} --instance district.json {STRONG} --budget 4"),
    "joint-sampled": Saved(f"{PROPOSERS} --n 7 {STRONG} --budget 12"),
    "joint-sampled-bossy": Saved(f"{PROPOSERS} --n 8 --property non-bossy --budget 10"),
    "joint-sampled-three": Saved(
        "check rules.py:ring --n 3 --m 5 --capacity 3 --property group-truthful --coalition 3"
    ),
    # Violations.
    "violated-stable": Drawn(f"check boston --n 3 --m 2 --property stable {PROVE}"),
    "violated-efficient": Drawn(f"{PROPOSERS} --n 3 --property efficient {PROVE}"),
    "violated-efficient-expectation": Drawn(
        f"check house-random --n 2 --property efficient {PROVE} {AVERAGE}"
    ),
    "violated-wasteful": Saved(
        f"check house-sd --n 2 --max-list 1 --property non-wasteful {PROVE}"
    ),
    "violated-envy": Drawn(f"check house-rsd --n 3 --property envy-free {PROVE} {AVERAGE}"),
    "violated-equal": Saved(f"check house-sd --n 2 --property equal-treatment {PROVE}"),
    "violated-mutual": Drawn(f"check rsd --n 4 --property mutual-first {PROVE}"),
    "violated-sampled": Saved("check boston --n 8 --m 4 --capacity 2 --property stable"),
    "violated-sampled-pool": Saved("check random --n 6 --property efficient"),
    "violated-efficient-tour": Saved("check serial-tour --n 5 --property efficient"),
    "violated-efficient-lottery": Saved(f"check random --n 4 --property efficient {AVERAGE}"),
    "violated-instance": Drawn("check boston --instance district.json --property stable"),
    # Everyone who can gain.
    "all": Drawn(f"check boston --instance {SURVEY} --agents left --all --csv table.csv"),
    "all-cleared": Drawn(f"{PROPOSERS} {SCHOOLS} --all {PROVE} --csv table.csv"),
    "all-budget": Saved("check boston --instance district.json --agents left --all --budget 3"),
    "all-max-list": Saved(f"{PROPOSERS} --instance {SURVEY} --all --max-list 2"),
    "all-both-sides": Saved(f"check deferred-acceptance {SCHOOLS} --all --incomplete"),
    "all-pool": Saved("check greedy --instance examples/greedy-small-k.json --k 1 --all"),
    "all-expectation-exact": Saved(f"check boston {LOTS} --all {AVERAGE}"),
    "all-lots": Drawn(f"check boston {LOTS} --all --csv table.csv"),
    "all-expectation": Drawn(f"check boston {CROWD} --all {AVERAGE} --csv table.csv"),
    # The other commands.
    "verify": Verified("check rsd --n 4", ""),
    "verify-rejected": Verified("check rsd --n 4", "--mechanism sd"),
    "replay-mended": Replayed(f"check greedy --n 4 {PROVE}", "sd"),
    "replay-mended-joint": Replayed(f"{PROPOSERS} --n 3 {STRONG} {PROVE}", "school-ttc"),
    "replay-mended-violation": Replayed(
        f"check boston --n 3 --m 2 --property stable {PROVE}", "deferred-acceptance"
    ),
    "replay-mended-ratio": Replayed("ratio random --family heavy-matching:4", "greedy"),
    "compare": Drawn(
        "compare house-sd probabilistic-serial --n 2 --property truthful,equal-treatment"
        " --timeout 600"
    ),
    "measure": Drawn("measure boston deferred-acceptance --n 2 --m 3 --agents left --max-list 1"),
    "measure-sampled": Drawn("measure boston --n 4 --agents left --samples 10"),
    "compare-instance": Drawn(
        f"compare boston deferred-acceptance house-rsd {SCHOOLS} --property truthful,stable"
        " --timeout 600"
    ),
    "inspect": Drawn(f"inspect {SCHOOLS} --outcome examples/offers.csv"),
    "inspect-invalid": Drawn(f"inspect {SCHOOLS} --outcome overfull.csv"),
    "run": Printed(f"run deferred-acceptance {SCHOOLS}"),
    "run-explain": Drawn(f"run boston {SCHOOLS} --explain bo"),
    "run-weights": Printed("run rsd --instance examples/affinity.csv --seed 3"),
    "run-shares": Printed(f"run probabilistic-serial {HOUSES}"),
    "run-tour": Printed("run serial-tour --instance examples/points.csv"),
    "show": Printed(f"show {SURVEY}"),
    "show-weights": Printed("show examples/affinity.csv"),
    "list": Printed("list tour"),
    "ratio-worst": Drawn(f"ratio rsd --n 4 {PROVE}"),
    "ratio-two-sides": Drawn(f"ratio house-rsd --n 2 {PROVE} --weights any --beta 3"),
    "ratio-search": Saved("ratio greedy --n 6 --samples 2"),
    "ratio-weights": Drawn("ratio greedy --instance examples/affinity.csv"),
    "ratio-best": Drawn("ratio rsd --family four-agents --ignore-weights --best"),
    "ratio-edges": Saved(f"ratio edge-greedy --n 2 {PROVE}"),
    "ratio-unbounded": Saved(f"ratio house-sd --n 2 {PROVE} --weights any"),
    "ratio-tour": Saved("ratio greedy-tour --family random-metric:5"),
    "synthesize-exists": Drawn(f"{TWO_BY_TWO} --require stable,truthful"),
    "synthesize-impossible": Drawn(f"{TWO_BY_TWO} --incomplete --require stable,truthful"),
    "synthesize-lottery": Drawn(
        "synthesize --problem one-sided --n 2 --require truthful --lottery --best-ratio"
    ),
    "synthesize-no-lottery": Drawn(
        f"{TWO_BY_TWO} --incomplete --require stable,truthful --lottery"
    ),
    "maxmin": Drawn("maxmin cycle:3 --prices"),
    "maxmin-best": Saved("maxmin fano --order best"),
    "maxmin-heuristic": Saved("maxmin random:8,3 --order random --adversary heuristic"),
    "claims": Drawn(
        "claims truthful/prop-2.1/example truthful/smallest/greedy-one-pair"
        " properties/boston/stable --jobs 1"
    ),
    "claims-own": Drawn("claims own_claims.py --jobs 1"),
    "claims-list": Printed("claims truthful/prop-2.1 --list"),
    "batch": Batch("batch plan.toml"),
}
BY_SOLVER = re.compile(r"ratio|synthesize|inspect|violated-efficient|sampled-pool|claims-own|batch")

RULES = '''
from mechaudit import mechanism

@mechanism(problem="one-sided")
def overfull(prefs, coins):
    return [(agent, prefs.top(agent, prefs.right)) for agent in prefs.left]

@mechanism(problem="one-sided")
def ring(prefs, coins):
    """Each agent gets the favourite of the next, so it takes all of them for each to gain."""
    return [(a, prefs.top((a + 1) % len(prefs.left), prefs.right)) for a in prefs.left]

@mechanism(problem="one-sided")
def contrary(prefs, coins):
    """The last item is only for who ranks it first: no lie near the truth gets it."""
    favourite, last = prefs.top(0, prefs.right), max(prefs.right)
    return [(0, last)] if favourite == last else []

@mechanism(problem="one-sided")
def interrupted(prefs, coins):
    """As if by Ctrl-C, but at the same point of the search each time."""
    if prefs.top(0, prefs.right) == max(prefs.right):
        raise KeyboardInterrupt
    return []

@mechanism(problem="one-sided", plain=True)
def first_choices(left, right, rng):
    item_of = {}
    for place in range(len(right)):
        for agent, wishes in left.items():
            if agent not in item_of and wishes[place] not in item_of.values():
                item_of[agent] = wishes[place]
    return item_of

@mechanism(problem="one-sided", plain=True)
def dictators(left, right, rng):
    item_of = {}
    for agent, wishes in left.items():
        item_of[agent] = next(item for item in wishes if item not in item_of.values())
    return item_of
'''
OWN_CLAIMS = """
from mechaudit.claims import Claim, Control, RatioAtMost, Truthful

CLAIMS = [
    Claim("true", "Dictators never lie", Truthful("house-sd", n=(2, 3))),
    Claim("false", "Nor does anyone under greedy", Truthful("greedy", n=4)),
    Claim("broken", "Nor under this", Truthful("rules.py:overfull", n=2)),
    Claim(
        "ratio",
        "Dictators lose at most 3/2",
        RatioAtMost("house-rsd", bound=1.5, n=2),
        control=Control("house-random"),
    ),
]
"""
PLAN = """
[[audit]]
mechanisms = ["rsd", "greedy"]
n = 4
exhaustive = true
expect = "proved"

[[audit]]
mechanisms = "house-rsd"
n = 5
samples = 1
seeds = [0, 1]

[[audit]]
mechanisms = "deferred-acceptance"
n = 3
m = 2
capacity = 2
tie_break = "single"
coins = 0
property = "group-truthful"
exhaustive = true

[[audit]]
mechanisms = "deferred-acceptance"
instances = "awkward.json"
agents = "left"
exhaustive = true

[[audit]]
mechanisms = "rules.py:overfull"
n = 2
exhaustive = true

[[ratio]]
mechanisms = "house-rsd"
n = 2
params = { alpha = ["0", "1"] }
exhaustive = true
"""
AWKWARD = ["<b>&", "50%_$x", "Zoë, whose name goes on for far too long to be drawn"]
INPUTS = {
    "rules.py": RULES,
    "own_claims.py": OWN_CLAIMS,
    "plan.toml": PLAN,
    "overfull.csv": "student,school\nann,east\nbo,east\ncy,north\ndi,north\neve,south\n",
    "houses.json": json.dumps({"ann": list("ABC"), "bo": list("ABC"), "cy": list("BCA")}),
    "crowd.json": json.dumps({f"s{i}": list("ABCD" if i else "BACD") for i in range(9)}),
    "district.json": json.dumps(district(24, 6, seed=2, length=4)),
    "awkward.json": json.dumps(
        {
            "left": dict(zip(AWKWARD, map(list, ["xyz", "xyz", "yxz"]), strict=True)),
            "right": dict.fromkeys("xyz", AWKWARD),
        }
    ),
}

STYLE = re.compile(r"(?<=<style>).*?(?=</style>)", re.DOTALL)
MASKS = [
    (r" *\b\d+\.\d+ s\b", " TIME"),
    (r'"seconds": [\d.e-]+', '"seconds": TIME'),
    (r",[\d.e-]+(,(?:\"[^\"]*\"|[^,]*),(?:\"[^\"]*\"|[^,]*)),[0-9a-f]{20},", r",TIME\1,ID,"),
    # How often a proof is run again depends on what the process has loaded before.
    (r'("confirmation": \{"runs": )\d+', r"\1SOME"),
    (r'"[0-9a-f]{20}"', '"ID"'),
    (rf'(mechaudit |"version": "){re.escape(mechaudit.__version__)}', r"\1VERSION"),
    (r"\b\d+\.\d{11,}", lambda digits: f"{float(digits[0]):.9f}"),
]


def laid_out(value, indent=""):
    """JSON in which a value stays on one line unless it is long, so that a diff is easy to read."""
    line = json.dumps(value, ensure_ascii=False)
    if len(masked(line)) <= 240 or not isinstance(value, dict | list):
        return line
    inner = indent + " "
    if isinstance(value, dict):
        parts = [f"{json.dumps(key)}: {laid_out(each, inner)}" for key, each in value.items()]
    else:
        parts = [laid_out(each, inner) for each in value]
    return f"{line[0]}\n{inner}" + f",\n{inner}".join(parts) + line[-1]


def kind_of(saved):
    return "claims" if isinstance(saved, list) else saved["kind"]


def masked(text):
    text = text.replace(str(Path.cwd()), ".")
    for pattern, replacement in MASKS:
        text = re.sub(pattern, replacement, text)
    return text


class Session:
    """Runs commands, and collects what they print and write under headings."""

    def __init__(self, cli):
        self.cli, self.text = cli, ""

    def add(self, heading, text):
        text = masked(text)
        self.text += f"===== {heading}\n{text}" + "\n" * (not text.endswith("\n"))

    def run(self, command):
        ran = self.cli(*shlex.split(command))
        out = laid_out(ran.json) if "--json" in command else ran.out
        self.add(f"mechaudit {command} (exit {ran.code})", out)
        if ran.err:
            self.add("standard error", ran.err)

    def read(self, name):
        self.add(name, Path(name).read_text("utf-8"))

    def read_json(self, name):
        value = json.loads(Path(name).read_text("utf-8"))
        self.add(name, laid_out(value))
        return value

    def export(self, source):
        """Write each form that `report` has. A refusal is part of the snapshot too."""
        forms = {}
        for name in ("out.svg", "out.tex", "out.html"):
            ran = self.cli("report", source, "--out", name)
            forms[name] = ran.err if ran.code else Path(name).read_text("utf-8")
        page = forms["out.html"].replace(forms["out.svg"].strip(), "[out.svg]")
        forms["out.html"] = STYLE.sub("[the style sheet]", page)
        for name, text in forms.items():
            self.add(name, text)


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    shutil.copytree(ROOT / "examples", folder / "examples")
    for name, text in INPUTS.items():
        (folder / name).write_text(text, encoding="utf-8")
    return folder


@pytest.fixture
def session(inputs, cli, monkeypatch):
    monkeypatch.chdir(inputs)
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setenv("COLUMNS", "100")
    yield Session(cli)
    for name in ("saved.json", "table.csv"):
        (inputs / name).unlink(missing_ok=True)


@pytest.fixture
def updating(pytestconfig):
    return pytestconfig.getoption("--update-snapshots")


def stored(name):
    path = SNAPSHOTS / f"{name}.txt"
    return path.read_text("utf-8") if path.exists() else ""


def compare(name, text, updating):
    if updating:
        (SNAPSHOTS / f"{name}.txt").write_text(text, encoding="utf-8")
    if text != stored(name):
        # Markup comes in very long lines, so show the difference tag by tag.
        old, new = (each.replace("><", ">\n<").splitlines() for each in (stored(name), text))
        diff = difflib.unified_diff(old, new, f"{name}.txt", "now", lineterm="")
        pytest.fail("\n".join([*diff, "If this is meant, use --update-snapshots."]), pytrace=False)


@pytest.mark.parametrize("name", CASES)
def test_output(name, session, updating):
    CASES[name].record(session)
    assert "(exit 70)" not in session.text
    other_solvers = not updating and stored("solvers") != SOLVERS
    if other_solvers and BY_SOLVER.search(name) and session.text != stored(name):
        pytest.skip("this snapshot was made with other solvers: see tests/snapshots/solvers.txt")
    compare(name, session.text, updating)


def test_notebooks_and_the_style_sheet(session, updating):
    report = mechaudit.check("greedy", n=4, exhaustive=True)
    (style,) = STYLE.findall(mechaudit.to_html(report))
    session.add("the style sheet", style)
    for name, shown in {"a report": report, "its witness": report.witness}.items():
        session.add(name, shown._repr_html_().replace(style, "[the style sheet]"))
    session.add("the witness as a table", mechaudit.to_latex(report.witness))
    compare("notebook", session.text, updating)


def test_each_file_belongs_to_a_case(updating):
    stale = {path.stem for path in SNAPSHOTS.iterdir()} - {*CASES, "notebook", "solvers"}
    if updating:
        (SNAPSHOTS / "solvers.txt").write_text(SOLVERS)
        while stale:
            (SNAPSHOTS / f"{stale.pop()}.txt").unlink()
    assert not stale


def test_a_changed_output_is_noticed():
    changed = stored("proved").replace("24 exec", "25 exec")
    with pytest.raises(pytest.fail.Exception, match=r"\+.*25 executions"):
        compare("proved", changed, updating=False)
