"""Maintenance reports, their classes, and the failures among them."""

from dataclasses import replace

from windrel.tables.declaration import FARM, TURBINE, Column, Table

_REPORT_KEY = Column("report_key", "text", "Identifies the report within its farm, across re-exports.")
_END = Column("end", "time", "When the work ended.", nullable=True)
_DOWNTIME = Column("downtime_h", "number", "Downtime, as reported.", "h", nullable=True)
_COST = Column("cost", "number", "Cost, as reported.", "the reports' currency", nullable=True)
_COMPONENT = (
    Column("component", "text", "The component named, such as `gearbox`, `main_bearing` or `blade`.", nullable=True),
    Column("whole_component", "flag", "The component itself was replaced, not one of its parts."),
)
_REPORT = (
    FARM,
    TURBINE,
    _REPORT_KEY,
    Column("report_id", "text", "The operator's own number for the report.", nullable=True),
    Column("start", "time", "When the fault or the work began."),
    _END,
    Column("text", "text", "What the technician wrote.", nullable=True),
    Column("component", "text", "The component name or RDS-PP code that the report carries.", nullable=True),
    Column("zeus", "text", "The ZEUS codes that the report carries.", nullable=True),
    Column("work_type", "text", "The operator's order type, such as PM01 or CM.", nullable=True),
    _DOWNTIME,
    _COST,
    Column("source_file", "text", "The file that the row came from, within the project."),
    Column("source_part", "text", "The sheet or archive member within that file.", nullable=True),
    Column("source_row", "integer", "The row in that file, as a spreadsheet numbers it."),
)

REPORTS = Table(
    "reports",
    "Maintenance reports, each counted once however many exports hold it.",
    layout="farm",
    key=("farm", "turbine", "start", "report_key"),
    columns=_REPORT,
)

CLASSIFIED_REPORTS = Table(
    "classified_reports",
    "Each report with its RDS-PP subsystem, its ZEUS codes, and whether it is a failure.",
    layout="farm",
    key=REPORTS.key,
    columns=(
        *(replace(column, name="reported_component") if column.name == "component" else column for column in _REPORT),
        Column("subsystem", "text", "RDS-PP subsystem; null where it cannot be told.", nullable=True),
        *_COMPONENT,
        Column("zeus_type", "text", "ZEUS maintenance type (02-08-...).", nullable=True),
        Column("zeus_measure", "text", "ZEUS maintenance measure (02-09-...).", nullable=True),
        Column("is_failure", "flag", "The report meets the failure definition."),
        Column("confidence", "number", "How sure the classification is, from 0 to 1."),
        Column("basis", "text", "What the classification rests on."),
    ),
)

FAILURES = Table(
    "failures",
    "Failures within their turbine's observed window: what every model counts.",
    layout="farm",
    key=("farm", "turbine", "time", "report_key"),
    columns=(
        FARM,
        TURBINE,
        Column("time", "time", "When the failure was reported."),
        Column("age_years", "number", "The turbine's age, from `turbines.age_origin`.", "years"),
        Column("subsystem", "text", "RDS-PP subsystem; null where it cannot be told.", nullable=True),
        *_COMPONENT,
        Column("at_commissioning", "flag", "It fell on the day of commissioning, so fits leave it out."),
        _DOWNTIME,
        _COST,
        _REPORT_KEY,
    ),
)

FAILURE_RATES = Table(
    "failure_rates",
    "Failures per turbine-year and per MW-year.",
    layout="fleet",
    key=("subsystem",),
    columns=(
        Column("subsystem", "text", "RDS-PP subsystem, `unknown`, or `all` for the whole turbine."),
        Column("failures", "integer", "Failures counted."),
        Column("turbine_years", "number", "Time at risk.", "turbine-years"),
        Column("rate_per_turbine_year", "number", "Failures per turbine and year.", "1/year"),
        Column("rate_per_mw_year", "number", "Failures per MW of rated power and year.", "1/(MW year)"),
    ),
)
