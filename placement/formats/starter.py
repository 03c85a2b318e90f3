"""The commented case that `placement new` writes."""

from __future__ import annotations

import datetime
import io
import re
import tomllib
from pathlib import Path
from typing import Any

import pandas as pd

from placement.case.case import Case
from placement.case.schema import FORMAT
from placement.formats.saving import write_case

_TABLES = {
    "sources": """\
bus,note
substation,the busbar that supplies the feeder
neighbour,a tie to a feeder outside the study ends on a source of its own
""",
    "branches": """\
id,from_bus,to_bus,kind,length_km,failure_rate_per_km,note
L1,substation,A,cable,1.5,,a blank cell takes [defaults.<kind>] from the study
L2,A,B,line,2.0,,
L3,B,C,line,2.5,0.1,a filled cell goes before the default
L4,B,D,line,1.2,,a lateral
L5,C,neighbour,line,0.5,,the tie's branch
""",
    "devices": """\
id,branch,bus,kind,terminal,normally_open,kind_options,terminal_options,note
CB,L1,substation,breaker,,,recloser,three_remote,a device sits at one end (bus) of a branch
S2,L2,A,disconnector,,,breaker|recloser,,the options are what a plan may add
S3,L3,B,none,,,disconnector|recloser,one_remote|three_remote,an empty site that a plan may fill
F4,L4,B,fuse,,,,,
TIE,L5,neighbour,disconnector,,true,,three_remote,a normally open device is a tie
""",
    "loads": """\
id,bus,customers,average_mw,area,note
LA,A,300,0.6,town,columns of your own such as this one are kept and not read
LB,B,220,0.45,town,
LC,C,180,0.4,country,each area has its own indices and may have its own targets
LD,D,60,0.1,country,
""",
}

_NETWORK = f"""\
# A starter case: one feeder with a fused lateral and a tie. All its figures are examples.
# The tables hold the network, and the study holds the settings.
# Rates are a year's, times are in hours and lengths in kilometres.
format = {FORMAT}
illustrative = true  # remove this once the figures are your own

[operation]
manual_open_h = 1.0  # to reach and open a device by hand
manual_close_h = 0.25  # to close one by hand
remote_open_h = 0.03  # the same with a three_remote terminal
remote_close_h = 0.03
patrol_h_per_km = 0.2  # to search the lines between indicators for a fault

# What a blank cell means, for each kind of branch or device.
[defaults.line]
failure_rate_per_km = 0.065
repair_h = 5.0
temporary_rate_per_km = 0.1  # faults that are gone once the line has been switched off
planned_rate_per_km = 0.005  # outages for planned work
planned_h = 4.0

[defaults.cable]
failure_rate_per_km = 0.04
repair_h = 8.0

[defaults.breaker]
failure_rate = 0.006
repair_h = 4.0
refusal = 0.02  # the chance that it fails to clear a fault
ageing = "switch"

[defaults.recloser]
failure_rate = 0.008
repair_h = 4.0
refusal = 0.02
ageing = "switch"

[defaults.disconnector]
failure_rate = 0.003
repair_h = 4.0
ageing = "switch"

# A bathtub curve that multiplies the rates of whatever names it.
[ageing.switch]
wear_in_until = 2  # years of life
wear_in_shape = 0.9
wear_out_from = 12
wear_out_shape = 4.0

"""

_PLANNING = """\
[costs]
currency = "EUR"
discount_rate = 0.06
disconnector = 4000  # the price of each, installed
breaker = 12000
recloser = 15000  # a breaker that closes again by itself after a temporary fault
one_remote = 800  # a fault indicator, which shows on which side a fault lies and needs no switch
two_remote = 1500  # a terminal on a switch that does the same
three_remote = 6000  # one that also operates the switch, and needs fibre
fibre_per_km = 1000

[planning]
end_year = {end}
service_life = [10, 15]  # a plan picks one for breakers, reclosers and disconnectors
max_in_series = 3  # breakers and reclosers on any path from a source
load_growth = 0.01  # a year

# Each target holds from its year until the next; those years are the stages of investment.
# [planning.saidi], [planning.sustained_saifi] and [planning.areas.town.asai] are written alike.
[planning.asai]
{first} = 0.99975
{second} = 0.99985

# Sites and options can be offered by rule as well as row by row.
[candidates.switches]
terminal_options = ["one_remote", "two_remote", "three_remote"]
"""


def write_starter(path: Path, overwrite: bool) -> Path:
    """Write the starter case as a folder or, with its comments as notes, as a workbook."""
    text = _NETWORK + _planning()
    tables: dict[str, Any] = {
        name: pd.read_csv(io.StringIO(csv), dtype=object) for name, csv in _TABLES.items()
    }
    case = Case(**tables, study=tomllib.loads(text))
    case._notes = tuple(re.findall(r"^# (.*)", text, re.MULTILINE))
    return write_case(case, path, overwrite, study_text=text)


def planning_hints() -> str:
    """The sections that a plan needs, as comments to put at the end of a study."""
    lines = ["To plan, take the first `# ` off the lines below and put in your own figures.", ""]
    return "".join(f"# {line}".strip() + "\n" for line in lines + _planning().splitlines())


def _planning() -> str:
    first = datetime.date.today().year + 1
    return _PLANNING.format(first=first, second=first + 5, end=first + 9)
