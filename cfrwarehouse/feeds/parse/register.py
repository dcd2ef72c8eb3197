"""What the register says of each location: the kind of home, when it closed, and whether it is registered twice."""

import re

from cfrwarehouse.feeds.parse import labels
from cfrwarehouse.feeds.parse.column_parser import ColumnParser
from cfrwarehouse.feeds.parse.dates import read_dates
from cfrwarehouse.feeds.parse.profile import ColumnProfile

_CLOSED = re.compile(r"(?i)\s*(de-?regist|in-?active|closed|archived|cancell?ed|deactivated|ended)")


def kind_of_home(parser: ColumnParser) -> dict[str, str]:
    """care_home and nursing, each from its own column, or else from one that names the kind of home."""
    kind = "home_type" if _names_kinds_of_home(parser) else ""
    care_home, nursing = (field if field in parser.values else kind for field in ("care_home", "nursing"))
    if not nursing and care_home and _tells_kinds_apart(parser.values[care_home]):
        nursing = care_home
    return {
        "care_home": f"coalesce({parser.flag(care_home, labels.names_care_home, absent='true')}, false)",
        "nursing": parser.flag(nursing, labels.names_nursing_home, absent="null::boolean"),
    }


def _tells_kinds_apart(column: ColumnProfile) -> bool:
    """The words "care home" alone do not say whether there is nursing."""
    return any(
        labels.names_care_home(text) and re.search("(?i)nursing|residential", text) for text in column.rows
    )


def _names_kinds_of_home(parser: ColumnParser) -> bool:
    """A column called "type" may hold anything."""
    if not (column := parser.values.get("home_type")):
        return False
    if _tells_kinds_apart(column):
        return True
    if "care_home" not in parser.values:
        parser.warnings.append(
            f"{column.name} does not name nursing or residential homes, so every row is taken as a care home. "
            f"Keep only care homes with --where {column.name}=VALUE, or name a column with --column care_home=NAME."
        )
    del parser.header.fields["home_type"]
    return False


def closed_on(parser: ColumnParser) -> str:
    """The end of a location's registration. If its status alone says that it ended, that was before any case."""
    found = ["null::date"]
    if column := parser.values.get("end_date"):
        # Read apart from other dates, and with no outliers: an end may be years ago.
        options = parser.schema.options
        dates = read_dates(
            [column.everywhere], column.rows, column.name, options.date_order, parser.schema.section
        )
        found.append(column.lookup(dates.usable | dates.strays, "date"))
    if column := parser.values.get("status"):
        asks = "active" in column.name.lower()
        closed = column.among(
            [
                text
                for text in column.rows
                if _CLOSED.match(text) or (asks and labels.read_flag(text) is False)
            ]
        )
        found.append(f"if({closed}, date '-infinity', null)")
    return f"coalesce({', '.join(found)})"


def home_id(parser: ColumnParser, beds: str) -> str:
    """What the two locations of a dual registration share: CQC's primary id, or else their number of beds."""
    if "primary_id" in parser.values:
        return parser.identity("primary_id")
    if column := parser.values.get("dual_registered"):
        dual = column.among([text for text in column.rows if labels.read_flag(text)])
        return f"if({dual}, concat('dual, with beds: ', {beds}), null)"
    return "null::varchar"
