"""What column names mean, in English, German, French and Dutch.

The patterns match a name that has been through `words`. German and Dutch join words together, so
most patterns also match inside a word.
"""

import re

from chargerisk.operations.logs.shapes import plain_text


def words(name: str) -> str:
    """Return a name as plain lower-case words.

    For example, ``kWhDelivered`` becomes ``kwh delivered``, and ``Énergie_(kWh)`` becomes ``energie
    kwh``.
    """
    # In "ct/kWh" the slash means "per". In "Energy / kWh" it only introduces the unit.
    name = re.sub(r"(?i)[€$£¥] ?/|(?<![a-z])[a-z]{1,3} ?/ ?(?=kwh)|(?<=wh) ?/", " per ", name)
    name = re.sub(r"[kK]W[hH]?|KWH|MWh|Wh(?![a-z])", lambda unit: f" {unit[0].lower()} ", name)
    name = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", name)
    return " ".join(re.sub(r"[\W_]+", " ", plain_text(name)).split())


def _any(*parts: str | re.Pattern[str]) -> re.Pattern[str]:
    return re.compile("|".join(p if isinstance(p, str) else p.pattern for p in parts))


BLANKS = {"", "-", "--", "NA", "N/A", "n/a", "NaN", "nan", "null", "NULL", "None", "#N/A"}

_PLUG_IN = (
    r"arriv|ankunft|aankomst|(?<!dis)connect(ed|ion|ie)|\bconnect\b|\bconnexion|plug(ged)? ?in",
    r"(ein|an)(ge)?steck|\bbranchement|\bverbunden|verbindung|aangesloten|ingeplugd|"
    r"check ?in|\bentry",
    r"\btime in\b|\bin time\b|einfahrt|\bentree",
)
_UNPLUG = (
    r"depart(?!e?ment)|abfahrt|ausfahrt|vertrek|disconnect|deconnex|unplug|plug(ged)? ?out|"
    r"debranch",
    r"(ab|aus)(ge)?steck|getrennt|trennung|losgekoppeld|ontkoppel|afgekoppeld|check ?out|\bexit",
    r"\btime out\b|\bout time\b|\bsortie|\bleft\b",
)
DONE = _any(r"\bdone|\bfull|complet|\bvoll|\bvol\b")
START = _any(r"start|begin|began|anfang|debut|demarr|aanvang|\b(von|from|van|vanaf)$", *_PLUG_IN)
END = _any(
    r"\bend(e|ed|s|ing)?\b|ende\b|\bend ?(time|date|hour|day|zeit|datum|uhr)|"
    r"(session|charge|transaction)end|stop",
    r"finish|beendet|eind|\bfin\b|\barret|termin(e|at)|\b(bis|to|tot|until)$",
    DONE,
    *_UNPLUG,
)
CREATED = _any(r"^created( at| on)?$")
WHEN = _any(r"date|time|datum|zeit|tijd|heure|\b(day|tag|dag|jour)\b|horodat")
# "Power Start Date" holds a date, though its name has a word for an amount.
A_MOMENT = _any(r"\b(start|end) (date|time)$")
LOCAL = _any(r"local|lokal|ortszeit")
UTC = _any(r"\b(utc|gmt|zulu)\b(?! ?\d)")
ZONE = _any(r"time ?zone|zeitzone|fuseau|tijdzone|\btz\b|utc offset")
PLUG = _any(
    *_PLUG_IN,
    *_UNPLUG,
    r"plug|park|\bstay|dwell|stand(zeit|dauer)|stationnement|occup|verblijf|verweil",
)
CHARGING = _any(
    r"charg(?!er|e ?point)|lade(?!punkt|station|saule|vorgang)|ladung|laad(?!punt|paal|sessie)|"
    r"laden|\bactive"
)
TOTAL = _any(r"tota|gesamt|session|sessie")

_MONEY = (
    r"cost|kosten|\bcout|price|preis|\bprix|prijs|tarif|\bfees?\b|gebuhr|betrag|bedrag|montant|"
    r"revenue|\b(eur|usd|gbp|chf)\b"
)
MONEY = _any(_MONEY, r"amount|paid|pay(ment|out)|income|profit|commission|refund|rebate|umsatz")
_REQUESTED = (
    r"request|estimat|expect|planned|desired|needed|demande|geplant|angefordert|gewunscht|"
    r"gevraagd|verwacht|prevu|availab|user inputs?"
)
_DURATION_WORD = r"duration|dauer|duree|duur"
NOT_A_TIME_SPAN = _any(
    _MONEY, _REQUESTED, r"\b(id|soc|max|min(imum)?(?= energ)|maximum|peak|average|avg|limit|per)\b"
)
NOT_AN_AMOUNT = _any(NOT_A_TIME_SPAN, r"\bpercent\b")
READING = _any(
    r"meter|zahler|compteur|\bindex|reading|register|counter|releve|\b(value|wert|valeur|waarde)\b"
)
METER = _any(READING, r"energ|\bk?wh\b")
BEFORE = _any(START, r"initial|before|\b(vor|avant|old|alt)\b")
_PAPERWORK = r"updat|creat|modif|invoice|billing|export|reserv"
NOT_A_MOMENT = _any(_MONEY, _REQUESTED, ZONE, _PAPERWORK, _DURATION_WORD, r"\bsoc\b")

IDLE = _any(
    r"\bidle|blockier|overstay|inactiv|no[nt] charging",
    r"\b(after|since|post|nach|seit|apres|depuis|na|sinds)\b.*(charg|lad|laad)",
)
PARKED = _any(r"park|stationnement")
DURATION = _any(
    _DURATION_WORD,
    r"\bstay|dwell|elapsed|length|\btemps\b|\bparked|"
    r"\b(hours|hrs|minutes|mins|(milli|nano)?seconds|secs|stunden|minuten|sekunden)\b",
    r"(total|connect(ed|ion)|park(ing)?|plugged( in)?|session|charg(e|ing)|active) ?(time|h)\b",
    r"time (connected|plugged|charging|spent)|"
    r"(lade|stand|park|steck|gesamt|verbindungs|anschluss)zeit",
    r"(laad|parkeer|verblijfs?|connectie|aansluit|sessie)tijd",
)
NOT_A_DURATION = _any(NOT_A_TIME_SPAN, r"\b(start|end|stop|k?wh?)\b|startzeit|endzeit")

KWH = _any(r"\bkwh\b")
ENERGY = _any(
    r"kwh|\bm?wh\b|energ|verbrauch|verbruik|consum|consomm|menge|volume|\busage|geladen|afgenomen",
    r"kilowatt ?(hour|stund|heure|uur)|\b(delivered|dispensed|strom|stroom)\b",
)
NOT_A_TIME = _any(METER, ENERGY, NOT_AN_AMOUNT, r"\b(kw|w|power|code|zip)\b", _DURATION_WORD)
NOT_ENERGY = _any(
    NOT_AN_AMOUNT,
    r"capa[cz]it|kapazit|batter|saving|co2|ghg|\brate\b|cumul|lifetime|export|discharg|"
    r"kilometer|odometer|mile|\bkm\b|reactive|kvar",
)
PART_OF_ENERGY = _any(r"solar|sonne|\bpv\b|green|grid|netz|renewable|night|nacht|\b(day|ht|nt)\b")
PEAK_POWER = _any(
    r"^p ?max\b|^(?=.*(max|peak|spitze|piek|pointe))"
    r"(?=.*(power|leistung|puissance|vermogen|\bk?w\b))"
)
NOT_MEASURED = _any(
    _REQUESTED, _MONEY, r"req\b|rated|nominal|limit|allowed|\bk?wh\b", r"station|charger|connector"
)
POWER = _any(r"power|leistung|puissance|vermogen|\bk?w\b|\bkva\b")
RATING = _any(
    r"\brat(ed|ing)\b|nominal|nenn|installed",
    rf"^(?=.*({POWER.pattern}|speed))"
    r"(?=.*(charger|station|connect(or|eur)|evse|point|port|socket|ladepunkt|borne|laadpaal))",
)
NOT_A_RATING = _any(
    _REQUESTED, _MONEY, r"\b(avg|average|mean|k?wh|vehicle|car|ev|user|soc)\b|batter|fahrzeug"
)
CHARGER_TYPE = _any(r"type|typ\b|model|standard|level|speed|connect(or|eur)|plug|stecker|current")
# This pattern is for values, not for names.
TYPE_OF_CHARGER = _any(
    r"ccs|cha ?de ?mo|combo|\btyp?e? ?[12]\b|\bt2\b|j ?1772|nacs|mennekes|schuko",
    r"\b(ac|dc|dcfc|hpc)\b|rapid|fast|slow|schnell|\bl(evel ?)?[123]\b|\bkw\b",
)
DELIVERED = _any(
    r"deliver|dispens|charged|consum|consomm|geladen|geliefert|abgegeben|geleverd|"
    r"livre|fourni|suppl|verbrauch|verbruik"
)

NAME = _any(r"name|\bnom\b|naam|bezeichnung")
IDENTIFIER = _any(r"\bu?id\b|number|nummer|\b(no|nr)\b")
_SITE_WORD = r"\bsite|location|standort|locatie|\blieu|emplacement|car ?park|garage|facility"
NAMED_SITE = _any(rf"^(?!.*(address|adres|\bid\b)).*({_SITE_WORD})")
# In such a name, the words before "site" only say whose site it is.
ENDS_WITH_SITE = _any(r"(\bsite|standort|car ?park|facility)( ?(name|info\w*|description))?$")
ADDRESS = _any(r"address|adres|street|strasse")
SITE = _any(_SITE_WORD, ADDRESS)
NOT_A_LABEL = _any(
    r"type|\btyp\b|model|standard|format\b|power|status|\bstate|count\b|country|party|"
    r"\bkw\b|time|date|duree"
)
USER = _any(
    r"user|driver|customer|card|rfid|token|kunde|nutzer|karte|client|utilisateur|badge|"
    r"klant|gebruiker|\bpas\b|vehicle"
)
LATITUDE = _any(r"latitude|\blat\b")
NOT_A_SITE = _any(
    NOT_A_LABEL,
    USER,
    r"mail|\b(mac|ip|lon|lng)\b|longitude|evse|connector|zone|operator|owner|billing",
)
AREA = _any(
    r"\b(place|city|town|ort|stadt|ville|commune|plaats|gemeente|depot|campus|building|hub|plz)\b",
    r"municipal|gemeinde|kommun|district|bezirk|borough|county|region|suburb|neighbou?rhood|village",
    r"\b(venue|property|premises|branch|filiale|store|lot|area|quartier|wijk|ciudad|citta)\b",
    r"post(al)? ?code|code postal|\bzip\b|coordinat",
    LATITUDE,
)
# This pattern is for values, not for names.
STREET_ADDRESS = _any(
    r"^(?=.*\d)(?=\S+ \S+ \S).*\b(rue|av|avenue|bd|boulevard|blvd|chemin|route|quai|allee|"
    r"st|street|rd|road|ave|lane|drive|way|square|calle|avenida|via|rua)\b",
    r"\w(strasse|straße|str|weg|gasse|straat|laan|plein|gatan?|vej|veien|katu) \d",
)
STATION = _any(
    r"station|charger|charge ?(point|box)|charging point|\bcp\b|evse|ladepunkt|ladesaule|"
    r"wallbox|borne|\bpdc\b|point de|laadpunt|laadpaal|\bspace"
)
CONNECTOR = _any(
    r"connect(or|eur)|\bport\b|socket|outlet|anschluss|stecker|\bprise|stekker|aansluiting|"
    r"\bplug( id| no| number)?$"
)
SESSION = _any(
    r"^(\w+ )?(id|no|nr|number|nummer)$|"
    r"^(session|transaction|transaktion|vorgang|ladevorgang|sessie|transactie)$"
)
NAMES_A_SESSION = _any(
    r"(session|sessie|transa[ck]ti(on|e)|vorgang|event) ?(u?id|no|nr|number|nummer)?$"
)
# The flow of power, and so not the plugging in.
FLOW = _any(CHARGING, r"power|energ|current|strom|stroom|timer|deliver")
DELAY = _any(r"\bdelay|verzoger|\bretard|vertraging|uitstel")
OWN_ID = _any(r"^id$|session|sessie|transa[ck]ti|vorgang|object")
CREDIT = _any(r"^credit$")
CREDITED = _any(r"^credit ref")

ANY = _any(START, END, WHEN, DURATION, ENERGY, SITE, STATION, CONNECTOR)
