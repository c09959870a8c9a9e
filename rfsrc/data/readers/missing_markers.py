"""The ways in which people and registries write a missing value."""

_SPREADSHEET_ERRORS = ("#N/A", "#DIV/0!", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!")
MISSING_TEXT = frozenset(
    ("", "NA", "N/A", "n/a", "<NA>", "NaN", "nan", "NULL", "null", "\\N", *_SPREADSHEET_ERRORS)
)

_OF_PEOPLE = ("None", "missing", "n.a.", "NaT", "--", *".-?\u2013\u2014")
_NOT = ("Not available", "Not applicable", "Not evaluated", "Not reported")
# A bare "Unknown" is not here: beside stages 1 to 4 it is often meant as a level.
_IN_BRACKETS = (*_NOT, "Unknown", "Discrepancy", "Pending")
_OF_REGISTRIES = (*_NOT, *(f"[{each}]" for each in _IN_BRACKETS), "'--", "Blank(s)")
# Among numbers and dates these can mean nothing else, but among labels "None" and "-" can.
MISSING_NUMBER = frozenset(
    case(marker)
    for marker in (*MISSING_TEXT, *_OF_PEOPLE, *_OF_REGISTRIES)
    for case in (str, str.lower, str.upper, str.title)
)
