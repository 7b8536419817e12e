"""What the heading of a column says about it. The cells have their say in `columns`."""

import re
from collections.abc import Sequence
from functools import lru_cache

from mechaudit.inputs.options import Options, pick
from mechaudit.inputs.roster import fold

_CHOICE = (
    r"choices?|preferences?|prefs?|rankings?|picks?|options?|wish(?:es)?|bids?|favou?rites?|"
    r"\w*wahl|\w*wunsch|präferenz|choix|voeux?|vœux?|préférence|opci[oó]n|preferencia|elección|"
    r"scelta|preferenza|keuze|voorkeur|escolha|opção|wybór"
)
_RANK = r"rank|rang|priority|prio|priorität|priorité|prioridad|platz|place"
_ORDINALS = (
    r"first|erst(?:e[rs]?)?|premi(?:er|ère)|primer[ao]?|prim[ao]|eerste|primeir[ao]",
    r"second[aeo]?|zweit(?:e[rs]?)?|deuxième|segund[ao]|tweede",
    r"third|dritt(?:e[rs]?)?|troisième|tercer[ao]?|terz[ao]|derde|terceir[ao]",
    r"fourth|viert(?:e[rs]?)?|quatrième|cuart[ao]|quart[ao]|vierde",
    r"fifth|fünft(?:e[rs]?)?|cinquième|quint[ao]|vijfde",
    *("sixth", "seventh", "eighth", "ninth", "tenth"),
)
_ORDINAL = rf"\d{{1,9}}(?:st|nd|rd|th|er|re|ère|e|ème|o|a|°)|{'|'.join(_ORDINALS)}"
_END = "best|top|main|worst|last|final|back ?up|reserve|alternative|alternate|fallback|ersatz"
_NAME = "(?:name|nom|nombre|nome|naam)s?"
_NUMBER = "(?:id|no|nr|number|code)"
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
        r"year of \w+|(?:study|school|academic) year|credits|ects|(?:average|final) (?:grade|mark)"
    ),
}
_PATTERNS = {role: re.compile(pattern) for role, pattern in _ROLES.items()}
# The roles of a heading that stands over names.
NAMING = ("name", "first name", "last name", "person", "id")
# Those of a heading that is neither a choice nor an item.
ASIDE = (*NAMING, "remark", "capacity", "side", "rank", "score", "total", "other")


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


def column_of(headings: Sequence[str], *roles: str) -> int | None:
    """The first column with the first of these roles that any has."""
    found = [role(heading) for heading in headings]
    return next((found.index(each) for each in roles if each in found), None)


def name_column(headings: Sequence[str], options: Options) -> int:
    """The column that names points or items: as told, as its heading shows, or else the first."""
    if options.name_column is not None:
        return pick(options.name_column, headings, "column")
    return (column_of(headings, *NAMING) or 0) if role(headings[0]) or not headings[0] else 0


@lru_cache(maxsize=4096)
def place_named(text: str) -> int | None:
    """The place in a ranking that the whole text names.

    >>> [place_named(text) for text in ("2nd", "Rank 3", "1. Choice", "Zweitwunsch", "2", "Maps")]
    [2, 3, 1, 2, None, None]
    """
    noun = f"(?:{_CHOICE}|{_RANK})"
    found = re.fullmatch(
        rf"({_ORDINAL}) ?{noun}?|(\d{{1,9}}) ?{noun}|(?:{noun} ?(?:#|no|n°)?|#) ?(\d{{1,9}})",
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
    return next(i for i, words in enumerate(_ORDINALS, 1) if re.fullmatch(words, ordinal))


def is_end_choice(heading: str) -> bool:
    """Whether a heading asks for a choice without its number, as "top choice" or "backup" do."""
    return re.fullmatch(rf"(?:{_END}) ?(?:{_CHOICE})?", words_of(heading)) is not None


def asks_to_choose(heading: str) -> bool:
    """Whether a heading speaks of choices or of ranking."""
    return re.search(rf"\b(?:{_CHOICE}|{_RANK}|order)(?:\b|\d)", words_of(heading)) is not None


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


def bracketed(heading: str) -> tuple[str, str]:
    """The question and the label in "question [label]"; empty if it is not of that form."""
    found = re.fullmatch(r"([^\[]*)\[(.+)\]", heading) if heading.count("[") == 1 else None
    found = found or re.fullmatch(r"(?:\w+\[\w+\]\.)?(.*?) ?\[([^\[\]]+)\]", heading[:2000])
    return (found[1].strip() or "?", found[2].strip()) if found else ("", "")
