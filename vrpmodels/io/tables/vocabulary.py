"""The usual names of columns and of depots, as words in lower case without accents."""

import re
import unicodedata
from functools import lru_cache

_WHO = "customer|client|cust|stop|store|shop|site|location|place|node|outlet|account|company|kunde|cliente"
_AXIS = "(coord|coords|coordinate|pos|position)"
_LOADS = (
    "quantity|quantities|qty|amount|load|weight|mass|kg|kgs|lb|lbs|tons?|tonnes?|volume|m3|litres|liters|units|"
    "pallets?|totes|boxes|cases|cartons|crates|parcels|packages|pieces|bins|menge|gewicht|cantidad|peso|poids|"
    "quantite"
)


def _patterns(*patterns: str) -> tuple[re.Pattern[str], ...]:
    return tuple(map(re.compile, patterns))


def _containing(choices: str) -> str:
    return rf"(.* )?({choices})( .*)?"


# For each role, patterns from the surest to the least sure.
ROLES = {
    "lat": _patterns("lat|latitude|latitud|breite|breitengrad", _containing("lat|latitude")),
    "lon": _patterns("lon|lng|long|longitude|longitud|lange|langengrad", _containing("lon|lng|longitude")),
    "x": _patterns(f"x|x ?{_AXIS}|{_AXIS} ?x|easting", f"x (m|km)|({_WHO}) x"),
    "y": _patterns(f"y|y ?{_AXIS}|{_AXIS} ?y|northing", f"y (m|km)|({_WHO}) y"),
    "service": _patterns(r"service|(service|stop|unloading) ?(time|duration|minutes|min)( \w+)?"),
    "product": _patterns("(product|commodity|material|fraction|produkt|producto|produit) ?(type|name|id)?"),
    "demand": _patterns(_containing("demands?|demanda|demande|bedarf|nachfrage"), _containing(_LOADS)),
    "name": _patterns(
        f"(({_WHO}) ?)?(name|nom|nombre)|label",
        _WHO,
        f"id|({_WHO}) ?(id|no|nr|number|code)|code|no|nr|number",
        "address|city|town|adresse",
    ),
}

CONSTRAINTS = {
    "a time window": re.compile(
        _containing(
            "windows?|tw|ready|due|earliest|latest|opens?|opening|closes?|closing|deadline|times?|hours|start|end"
        )
    ),
    "a second load": re.compile(_containing(f"demands?|{_LOADS}")),
    "a constraint": re.compile(
        _containing(
            "priority|vehicles?|trucks?|skills?|capacity|pickup|backhaul|returns?|depot|frequency|max"
        )
    ),
}
DATES = re.compile(_containing("date|day|weekday"))

DEPOT_FLAG = re.compile("(is ?)?depot")
KIND_COLUMN = re.compile(_containing("type|kind|role"))
DEPOT_NAME = re.compile(
    r"((main|central|the) )?(depot|deposito|warehouse|hub|dc|lager|distribution cent(re|er))( \d+| [a-z])?"
)
YES = ("1", "true", "yes", "y", "x", "ja", "oui", "si", "wahr", "vrai", "depot")
TOTAL = re.compile(r"(grand |sub ?)?(totals?|sum|summe|gesamt|gesamtsumme|somme|suma|totaal|totale)( .*)?")


@lru_cache(maxsize=4096)
def words(text: str) -> str:
    """``"Client_ID"`` and ``"clientId"`` are both ``"client id"``."""
    if not text.isascii():
        text = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return " ".join(re.findall(r"[^\W_]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", text[:200]).casefold()))


def rank(role: str, heading: str) -> int | None:
    """How surely a heading names a role: 0 is the surest."""
    bare = re.sub(r"[(\[].{0,30}?[)\]]", " ", heading[:200])  # without a unit
    forms = [words(bare), words(heading), words(heading.lower())]
    if role == "demand":
        forms.append(words(bare).rstrip("0123456789"))  # demand1, demand2
    return next((k for k, pattern in enumerate(ROLES[role]) if any(map(pattern.fullmatch, forms))), None)
