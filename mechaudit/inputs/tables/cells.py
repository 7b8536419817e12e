"""What one cell or heading says, without regard to the table around it.

This is the reader's vocabulary: how numbers are spelled, what tools write for a missing answer, and
which words head which kind of column, in several languages.

>>> read_number("1.234,5", mark=","), is_unanswered("n/a"), is_time("2025-03-04 09:10")
(1234.5, True, True)
>>> role("Seats"), role("Zweitwunsch"), place_asked("What is your second choice?")
('capacity', 'choice', 2)

Each answer is only evidence. A column headed "Option 2" may hold second choices, or the ranks of an
item of that name; `columns` weighs the heading against the cells below it. A new spelling of a
heading, or a new role for a column, is an entry in `_ROLES`.
"""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import Any

from mechaudit.inputs.draft import fold
from mechaudit.inputs.options import ReadOptions, pick
from mechaudit.inputs.weights import parse_number
from mechaudit.model.errors import InputError
from mechaudit.model.exact import Number, exact

# --------------------------------------------------------------------------------------------------
# Numbers


_BLANKS = frozenset(["", "-", "--", "–", "—", ".", "na", "n/a", "#n/a", "null", "none", "\\n"])
_NUMERAL = re.compile(
    r"[-+−]?[$€£]? ?[-+−]?(?:[.,]?\d[\d.,'’\s]*(?:e[-+]?\d+|/ ?\d+)?|nan|inf)\s?[%$€£]?", re.I
)
_GROUPED = {
    ".": re.compile(r"[-+−]?[1-9]\d{0,2}(?:[,'’\s]\d{3})+(?:\.\d*)?"),
    ",": re.compile(r"[-+−]?[1-9]\d{0,2}(?:[.'’\s]\d{3})+(?:,\d*)?"),
}
_EITHER = re.compile(r"[-+−]?[1-9]\d{0,2}[.,]\d{3}")
_SIGNS = "$€£% \xa0"


def is_blank(cell: str) -> bool:
    """Whether a cell is empty, or holds a usual mark for no value."""
    return cell.lower() in _BLANKS


def is_numeral(cell: str) -> bool:
    """Whether a cell looks like a number, in any spelling."""
    return _NUMERAL.fullmatch(cell) is not None and ", " not in cell


def decimal_mark(
    rows: Iterable[tuple[str, Sequence[str]]], delimiter: str, told: str | None
) -> str:
    """The decimal mark of cells by place: as told, or as the first telling cell shows it.

    Where each mark has three digits after it, the mark is decimal if that is the delimiter's
    custom: a comma with semicolons, and a point otherwise. If not, it could group thousands,
    and so it could if whole hundreds stand among such numbers, as 950 beside 1.400.
    """
    if told is not None:
        return "," if told == "comma" else "."
    custom, doubtful = "," if delimiter == ";" else ".", None
    hundreds = False
    for place, cells in rows:
        text = f" {' '.join(cells)} "
        hundreds = hundreds or re.search(r" [1-9]\d\d ", text) is not None
        if not re.search("[.,]", text):
            continue
        for cell in (cell.strip(_SIGNS) for cell in cells if is_numeral(cell)):
            marks = re.findall("[.,]", cell)
            if _EITHER.fullmatch(cell):
                doubtful = doubtful or (place, cell)
            elif marks:
                last = str(marks[-1])
                return last if marks.count(last) == 1 else ".,".replace(last, "")
    if doubtful is not None and (hundreds or custom not in doubtful[1]):
        raise InputError(
            f"{doubtful[0]}: in {doubtful[1]!r} the mark could be decimal or could group "
            "thousands; say which mark is decimal with --decimal point or --decimal comma"
        )
    return custom


def read_number(cell: str, mark: str) -> Number | str | None:
    """A cell's exact value, None if it is blank, or the text itself if it is no number.

    >>> [read_number(cell, ",") for cell in ("1.234,5", "12 %", "n/a", "1.5")]
    [1234.5, 0.12, None, "1.5 (the decimal mark here is ',')"]
    """
    if is_blank(cell):
        return None
    text = cell.strip(_SIGNS)
    if _GROUPED[mark].fullmatch(text):
        text = re.sub(rf"[^-+−\d{mark}]", "", text)
    if ".,".replace(mark, "") in text and is_numeral(cell):
        return f"{cell} (the decimal mark here is {mark!r})"
    try:
        value = parse_number(text.replace(",", "."))
    except ValueError:
        return cell
    if not cell.endswith("%"):
        return value
    share: Fraction = exact(value) / 100
    return float(share) if exact(float(share)) == share else share


def read_numbers(cells: Sequence[str], mark: str) -> list[Any]:
    """`read_number` of each cell, at speed where all are plain."""
    joined = "".join(cells)
    if all(cells) and not re.search(rf"[^0-9{mark}]", joined):
        try:
            if mark not in joined:
                return list(map(int, cells))
            dotted = cells if mark == "." else [cell.replace(",", ".") for cell in cells]
            values = list(map(float, dotted))
        except ValueError:
            return [read_number(cell, mark) for cell in cells]
        if max(map(len, cells)) <= 15:
            return values
        return [
            value if len(text) <= 15 or repr(value) == text else read_number(text, ".")
            for value, text in zip(values, dotted, strict=True)
        ]
    return [read_number(cell, mark) for cell in cells]


# --------------------------------------------------------------------------------------------------
# Other cells


_DATE = r"\d{1,4}[-/.] ?\d{1,2}[-/.] ?\d{1,4}"
_TIME = re.compile(rf"{_DATE}(?:[ T,].*)?|\d\d?:\d\d(?::.*| ?[AP]M)?|.*\d{{4}},? \d\d?:\d\d.*")
_ADDRESS = re.compile(r"[^@\s]+@[^@\s]+\.\w+")
_NO_ANSWER = re.compile(
    r"nan|NaN|NAN|<NA>|-1|-99+|\?|(?i:n\.a\.|k\.a\.|\(?(?:blank|empty|none)\)?|not ranked|"
    r"unranked|no (?:\w+ )?(?:answer|preference|choice)|keine angabe)"
)
# Opinions by their score, from -2 to 2, and the words before them that scale it.
_AGAINST = "hate", "no|false|nein|non|low|disagree|bad|dislike"
_IN_FAVOUR = "yes|true|ja|oui|sí|si|high|agree|interested|good|like", "love"
_OPINIONS = (*_AGAINST, "maybe|medium|neutral|ok", *_IN_FAVOUR)
# What marks an item as chosen. Elsewhere "x" may well be a name.
TICKS = frozenset("x✓✔")
_DEGREES = {"": 1, "very": 2, "strongly": 2, "somewhat": 0.5, "not": -1}


def is_time(cell: str) -> bool:
    return _TIME.fullmatch(cell[:80]) is not None


def is_address(cell: str) -> bool:
    return _ADDRESS.fullmatch(cell[:200]) is not None


def is_datum(cell: str) -> bool:
    """Whether a cell holds a number, a time or an e-mail address, as headings seldom do."""
    return is_numeral(cell) or is_time(cell) or is_address(cell)


def is_unanswered(cell: str) -> bool:
    """Whether a cell is blank, or holds what tools write in place of a missing choice."""
    return is_blank(cell) or _NO_ANSWER.fullmatch(cell) is not None


def opinion_score(cell: str) -> float | None:
    """How much an answer that names no item is in favour of one; None for any other cell.

    >>> [opinion_score(x) for x in ("Yes", "maybe", "not interested", "Love it", "Maps")]
    [1, 0, -1, 2, None]
    """
    *degree, word = fold(cell).removesuffix(" it").split(" ", 1)
    factor = _DEGREES.get("".join(degree))
    scores = (score for score, words in enumerate(_OPINIONS, -2) if word in words.split("|"))
    return next((score * factor for score in scores), None) if factor else None


def scale_point(cell: str) -> str | None:
    """The number in "5", "5 - love it" or "1 (best)"."""
    found = re.fullmatch(r"(\d\d?)(?: ?[-–(=:] ?\D.*)?", cell)
    return found and found[1]


def pattern_of(text: str) -> str:
    """What codes of one series have in common. A word has only itself.

    >>> [pattern_of(text) for text in ("p12", "B7", "x", "Maps", "Lab 3")]
    ['a0', 'a0', 'a', 'maps', 'lab 0']
    """
    return re.sub(r"(?<![^\W\d])[^\W\d](?![^\W\d])", "a", re.sub(r"\d+", "0", fold(text)))


# --------------------------------------------------------------------------------------------------
# Several choices in one cell

_CHOICE_SAMPLE = 200
_CONNECTIVE = re.compile(r""" ?[^\w\s=|~(){}\[\]'".,;:&+#>]+ ?| then """)


def separator_in(cells: Sequence[str], names: set[str], asked: bool = True) -> str:
    """What parts the lists in these cells, if their parts recur in other lists.

    The parts must also change places, unless a ranking was `asked` for and the mark is a usual one.

    >>> separator_in(["Old maps / Bees", "Bees / Old maps"], set())
    ' / '
    """
    cells = [cell for cell in dict.fromkeys(cells[:_CHOICE_SAMPLE]) if fold(cell) not in names]
    cells = [cell for cell in cells if not re.fullmatch(r"[{(][^{(]*[})]", cell)]
    signs = Counter(_CONNECTIVE.findall("\n".join(cells))).most_common(1)
    for mark in (*">;,", *dict(signs), " "):
        lists = [[fold(x).strip("(){}") for x in split_list(cell, mark)] for cell in cells]
        long = [each for each in lists if len(each) > 1]
        counts = Counter(part for each in lists for part in set(each))
        known = sum(n for part, n in counts.items() if n > 1 or part in names)
        if not long or known <= (0.8 if mark == " " else 0.3) * counts.total():
            continue
        moved = {each[0] for each in lists if each} & {x for each in long for x in each[1:]}
        if (asked and mark in ">;,") or (2 * len(long) > len(lists) and (moved or names)):
            return mark
    return ""


def split_list(cell: str, mark: str) -> list[str]:
    """The names in a cell such as "a; b", "a -> b" or "['a', 'b']"."""
    parts = (re.sub("[-=]+>", ">", cell) if mark == ">" else cell).strip("[]").split(mark)
    return [name for part in parts if (name := part.strip(" ,'\""))]


def numbered_list(text: str) -> dict[str, int]:
    """The number of each name, if every name in the text has one.

    >>> numbered_list("1. Lab 2 2. Maps"), numbered_list("Bees (3), Maps (1)"), numbered_list("x")
    ({'Lab 2': 1, 'Maps': 2}, {'Bees': 3, 'Maps': 1}, {})
    """
    for numbering in _NUMBERINGS if re.search(r"\b\d|[:)]", text) else ():
        if numbers := labelled_list(text, numbering):
            return {name: _number(number) for name, number in numbers.items()}
    return {}


def labelled_list(text: str, labelling: str) -> dict[str, str]:
    r"""The label of each name, if every name in the text has one of this pattern.

    >>> labelled_list("a) Old maps, b) Bees", r"(\w)\)"), labelled_list("a) Maps", r"(\w):")
    ({'Old maps': 'a', 'Bees': 'b'}, {})
    """
    parts = [x.strip(" ,;>|/{}'\"") for x in re.split(labelling, text if len(text) < 5000 else "")]
    names, labels = list(filter(None, parts[::2])), parts[1::2]
    whole = len(names) == len(set(names)) == len(labels)
    return dict(zip(names, labels, strict=True)) if whole else {}


# --------------------------------------------------------------------------------------------------
# Headings


_CHOICE = (
    r"choices?|preferences?|prefs?|rankings?|picks?|options?|wish(?:es)?|bids?|favou?rites?|"
    r"\w*wahl|\w*wunsch|präferenz|choix|voeux?|vœux?|préférence|opci[oó]n|preferencia|elección|"
    r"scelta|preferenza|keuze|voorkeur|escolha|opção|wybór"
)
_RANK = r"rank|rang|priority|prio|priorität|priorité|prioridad|platz|place"
_NOUN = f"(?:{_CHOICE}|{_RANK})"
_ORDER = "order|ordnen|reihenfolge|classe[zr]|classement|orden[ae]|ordina|rangschik"
_ORDINALS = (
    r"first|erst(?:e[rs]?)?|premi(?:er|ère)|primer[ao]?|prim[ao]|eerste|primeir[ao]",
    r"second[aeo]?|zweit(?:e[rs]?)?|deuxième|segund[ao]|tweede",
    r"third|dritt(?:e[rs]?)?|troisième|tercer[ao]?|terz[ao]|derde|terceir[ao]",
    r"fourth|viert(?:e[rs]?)?|quatrième|cuart[ao]|quart[ao]|vierde",
    r"fifth|fünft(?:e[rs]?)?|cinquième|quint[ao]|vijfde",
    *("sixth", "seventh", "eighth", "ninth", "tenth"),
)
_ORDINAL = rf"\d{{1,9}}(?:st|nd|rd|th|er|re|ère|e|ème|o|a|°)|{'|'.join(_ORDINALS)}"
# A number with its punctuation: before a name, after it, or bare and before it.
_NUMBERINGS = (
    rf"(?i)(?<!\w)(?:{_NOUN} ?)?[#(]?({_ORDINAL}|\d\d?)(?:\.? {_NOUN})? ?[.):=–-]+(?!\d)",
    r"(?:[(:=] ?| [–-] )(\d\d?)\)?(?!\w)",
    r"(?<!\w)#?(\d\d?)(?:st|nd|rd|th)? (?=\w)",
)
_END = "best|top|main|worst|last|final|back ?up|reserve|alternative|alternate|fallback|ersatz"
_NAME = "(?:name|nom|nombre|nome|naam)s?"
_NUMBER = "(?:id|no|nr|number|code)"
# Headings under which a constraint may stand, though its cells look like choices.
_PLACED = {
    "fixed": r"(?:pre ?|already )(?:assign|allocat|plac|arrang|agree)\w*(?: .*)?|fixed(?: \w+)?",
    "owns": r"owns?|owner|owned by|endowment|(?:\w+ )?(?:tenant|occupant)|"
    r"(?:current|existing|present) (?:room|house|flat|office|desk|home|seat|dorm)",
}
# Words that suggest a role of `--column`. They only ever cause a warning.
_CONSTRAINTS = {
    **_PLACED,
    "fixed": _PLACED["fixed"] + "|(?:assigned|allocated)(?: .*)?",
    "minimum": r".*\b(?:m[ií]n|m[ií]nim\w+|mindest\w*|at least|fewest|lower|untergrenze)\b.*",
    "reserve": r".*\b(?:reserved?|reserves|set aside)\b.*",
    "group": r".*\b(?:group|supervisor|lecturer|advis[eo]r|tutor|region|betreuer\w*)s?\b.*",
    "type": r"(?!response).*\b(?:type|category|income|minority|disadvantaged|eligible)\b.*",
}
# Words that suggest a number of seats, each alone and more so together.
_SEATS = (
    r"\b(?:m[aá]x|m[aá]xim\w+|upper|limit|most|höchst\w*|obergrenze)\b",
    r"\b(?:[ck]apa[cz]\w+|seats|places|slots|spots|pos|posts|positions|vacanc\w+|openings|quota|"
    r"students|people|beds|anzahl|\w*plätze|teilnehmer\w*|plazas|cupos?|posti|plaatsen|vagas)\b",
)
# The first pattern that matches a whole heading gives its role.
_ROLES = {
    "first name": "(?:.*your )?(?:(?:first|given|fore) ?name|vorname|prénom|voornaam|imię)",
    "last name": (
        "(?:.*your )?(?:(?:last|family|sur) ?name|nachname|familienname|nom de famille|"
        "apellidos?|cognome|achternaam|sobrenome|nazwisko)"
    ),
    "name": (
        rf"(?:(?:full|agent|student|user|participant|dein|ihr|votre|tu) ?)?{_NAME}"
        rf"(?: complet\w?)?|(?:.* )?your (?:full )?name|benutzername|login"
    ),
    "person": (
        rf"(?:.*your )?(?:student|person|member|applicant|participant|candidate|employee|user|"
        rf"matriculation|registration|roll) ?{_NUMBER}|id number|matrikel(?:nummer| ?nr)"
    ),
    "id": (
        "#|no|nr|ids?|code|label|who|(?:agent|student|person|member|resident|applicant|voter|"
        "participant|player|worker|doctor|man|woman|node|city|point|project|school|hospital|"
        "item|house|course|room|firm)s?(?: ?(?:id|no|number|code|name))?"
    ),
    "remark": r"(?:.* )?(?:why|reasons?|explain|motivation|justif\w+|begründung|pourquoi)(?: .*)?",
    "choice": (
        rf"(?:.* )?(?:{_CHOICE})(?: ?#? ?\d+)?|(?:{_ORDINAL}|{_END})(?: (?:{_CHOICE}|rank))?|"
        rf"(?:{_RANK}) ?#?\d+|#\d+|\d+ ?(?:{_CHOICE})"
    ),
    "capacity": "capacit(?:y|ies|é)|cap|seats?|quota|places|slots|spots|size|kapazität|plätze",
    "side": "side",
    "question": "(?:question|frage|pregunta|domanda|vraag|pergunta)(?: (?:text|title|#))?",
    "answer": "answers?|responses?|antwort|réponse|respuesta|risposta|antwoord|resposta",
    "total": "(?:grand )?totals?|sum|mean|average",
    "x": "x(?: coord(?:inate)?)?",
    "y": "y(?: coord(?:inate)?)?",
    "z": "z(?: coord(?:inate)?)?",
    "latitude": "lat|latitude",
    "longitude": "lon|long|lng|longitude",
    "source": "source|from|u|i|left|(?:agent|node|name|person) ?[1a]",
    "target": "target|to|v|j|right|(?:agent|node|name|person) ?[2b]",
    "weight": "weights?|w|value|utility|distance|dist|similarity|affinity",
    "score": "score|rating",
    "rank": "rank|position|priority",
    "other": (
        "time ?stamp|(?:start|end|completion)? ?(?:time|date)|e ?mail(?: address)?|notes?|"
        "comments?|remarks?|age|alter|âge|edad|gender|year|grade|gpa|group|class|phone|supervisor|index|"
        r"unnamed: ?\d+|semester|progress|duration|finished|status|total points|\w+ id|\w+ number|"
        r"year of \w+|(?:study|school|academic) year|credits|ects|(?:average|final) (?:grade|mark)|"
        + "|".join(_PLACED.values())
    ),
}
_PATTERNS = {role: re.compile(pattern) for role, pattern in _ROLES.items()}
# The roles of a heading that stands over names.
NAME_ROLES = ("name", "first name", "last name", "person", "id")
# Those of a heading that is neither a choice nor an item.
METADATA_ROLES = (*NAME_ROLES, "remark", "capacity", "side", "rank", "score", "total", "other")


def words_of(text: str) -> str:
    """Lower-case words, without punctuation or anything in round brackets."""
    return " ".join(re.sub(r"[-_.]|\(.*\)|[:*?]+$", " ", fold(text[:300])).split())


@lru_cache(maxsize=4096)
def role(heading: str) -> str | None:
    """What a column with this heading holds, if the heading is a usual one.

    >>> [role(text) for text in ("Project ID", "2nd choice", "pref_3", "rank", "Ann")]
    ['id', 'choice', 'choice', 'rank', None]
    """
    text = words_of(heading)
    return next((name for name, pattern in _PATTERNS.items() if pattern.fullmatch(text)), None)


def constraint_role(heading: str) -> str | None:
    """The role of `--column` that a heading suggests.

    >>> [constraint_role(text) for text in ("Pre-assigned", "Min students", "Mark")]
    ['fixed', 'minimum', None]
    """
    text = words_of(re.sub("(?<=[a-z])(?=[A-Z])", " ", heading))
    return next((name for name, words in _CONSTRAINTS.items() if re.fullmatch(words, text)), None)


def seat_evidence(heading: str) -> int:
    """How strongly a heading suggests a number of seats; -1 for a minimum or a reserve.

    >>> [seat_evidence(x) for x in ("Seats", "Max students", "numberOfPos", "Fee", "Seats (min)")]
    [3, 2, 1, 0, -1]
    """
    text = words_of(re.sub("(?<=[a-z])(?=[A-Z])|[()]", " ", heading))
    if constraint_role(text) in ("minimum", "reserve"):
        return -1
    plain = role(heading) == "capacity" or text.endswith("load")
    return 2 * plain + sum(bool(re.search(words, text)) for words in _SEATS)


def column_of(headings: Sequence[str], *roles: str) -> int | None:
    """The first column with the first of these roles that any has."""
    found = [role(heading) for heading in headings]
    return next((found.index(each) for each in roles if each in found), None)


def name_column(headings: Sequence[str], options: ReadOptions) -> int:
    """The column that names points or items: as told, as its heading shows, or else the first."""
    if options.name_column is not None:
        return pick(options.name_column, headings, "column")
    return (column_of(headings, *NAME_ROLES) or 0) if role(headings[0]) or not headings[0] else 0


@lru_cache(maxsize=4096)
def place_named(text: str) -> int | None:
    """The place in a ranking that the whole text names.

    >>> [place_named(text) for text in ("2nd", "Rank 3", "1. Choice", "Zweitwunsch", "2", "Maps")]
    [2, 3, 1, 2, None, None]
    """
    found = re.fullmatch(
        rf"({_ORDINAL}) ?{_NOUN}?|(\d{{1,9}}) ?{_NOUN}|(?:{_NOUN} ?(?:#|no|n°)?|#) ?(\d{{1,9}})",
        words_of(text),
    )
    return found and _number(found[found.lastindex or 0])


def place_asked(heading: str) -> int | None:
    """The place in a ranking that a heading asks for, perhaps in a whole sentence.

    >>> [place_asked(text) for text in ("7. Your second choice of project?", "Pick [Rank 1]")]
    [2, 1]
    """
    text = words_of(heading)
    place = place_named(bracketed(heading)[1]) or place_named(heading)
    if place is not None or not asks_to_choose(heading):
        return place
    found = re.search(rf"\b({_ORDINAL})(?:\b|wahl|wunsch)", text)
    found = found or re.search(rf"(?:{_CHOICE}|{_RANK}) ?(?:#|no)? ?(\d{{1,9}})\b", text)
    return found and _number(found[1])


def _number(ordinal: str) -> int:
    if digits := re.match(r"\d+", ordinal):
        return int(digits[0])
    return next(i for i, words in enumerate(_ORDINALS, 1) if re.fullmatch(words, ordinal, re.I))


def is_end_choice(heading: str) -> bool:
    """Whether a heading asks for a choice without its number, as "top choice" or "backup" do."""
    return re.fullmatch(rf"(?:{_END}) ?(?:{_CHOICE})?", words_of(heading)) is not None


def asks_to_choose(heading: str) -> bool:
    """Whether a heading speaks of choices or of ranking."""
    return re.search(rf"\b(?:{_CHOICE}|{_RANK}|{_ORDER})(?:\b|\d)", words_of(heading)) is not None


def asks_for_a_list(heading: str) -> bool:
    """Whether a heading asks for a whole ranking, and not for one choice."""
    return re.search("ranking|preferences|choices", heading.lower()) is not None


def asks_for_ranks(question: str) -> bool:
    """Whether a question asks for ranks, and gives no scale on which 1 might be the worst."""
    text = re.sub(r"^\d+[.)] ", "", fold(question).replace("_", " "))
    if re.search(
        r"\b1 ?(?:=|\(|is|being|for) ?(?:your |the )?(?:best|top|first|most|favou?r)", text
    ):
        return True
    scale = re.search(r"(?<!top )\b\d|point|score|rat(?:e|ing)|star|least|worst|high", text)
    return re.search(r"\brank", text) is not None and not scale


def question_and_label(heading: str) -> tuple[str, str]:
    """The parts of "question [label]", "question - label" or "question->label"; else empty."""
    if heading.endswith("]"):
        return bracketed(heading)
    before, _, after = heading.partition("->" if "->" in heading else " - ")
    asks = before.count(" ") > 1 or before.endswith(("?", ":")) or asks_to_choose(before)
    return (before, after) if after and (asks or "->" in heading) else ("", "")


def question_cuts(heading: str) -> Iterator[tuple[str, str]]:
    """Each way to part a heading into words that ask a question, and an item.

    >>> list(question_cuts("Order these (Old maps)"))[-1], list(question_cuts("Maps_rank"))
    (('Order these (', 'Old maps'), [('_rank', 'Maps')])
    """
    for gap in re.finditer(r"[\s:?/_.(–-]+", heading[:300]):
        before, after = heading[: gap.start()], heading[gap.end() :]
        marked = gap[0] not in (" ", "-")
        sentence = before.count(" ") > 2 and re.search(r"[:?(]|\?$", heading[gap.start() :])
        titled = ":" in gap[0] or (marked and (role(before) or re.fullmatch(r"[QF]\d+", before)))
        start = marked or before.count(" ") > 1 or re.fullmatch(r"\w+(?: for| of)?", before)
        within = not marked and re.search("[:?(]", before)
        if not within and (sentence or titled or (start and asks_to_choose(before))):
            yield before + gap[0], after.removesuffix(")" if "(" in gap[0] else "?")
        if (marked or after.isalpha()) and asks_to_choose(after):
            yield gap[0] + after, before


def bracketed(heading: str) -> tuple[str, str]:
    """The question and the label in "question [label]"; empty if it is not of that form."""
    found = re.fullmatch(r"([^\[]*)\[(.+)\]", heading) if heading.count("[") == 1 else None
    found = found or re.fullmatch(r"(?:\w+\[\w+\]\.)?(.*?) ?\[([^\[\]]+)\]", heading[:2000])
    return (found[1].strip() or "?", found[2].strip()) if found else ("", "")
