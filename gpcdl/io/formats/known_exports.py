"""The text exports of known programs, each as a declaration. `exported.py` reads by them.

Patterns are matched against a row's cells, joined by tabs. Those of `roles` are matched against a title.
None minds the case of letters.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

from ..table import Role


@dataclass(frozen=True, kw_only=True)
class Export:
    program: str
    signature: str  # a row near the top
    titles: str = ""  # the row of titles, if it is not the signature
    units: tuple[str, ...] = ()  # rows that give each column's unit, the first that has one
    signals: str = ""  # the row that says which signal each column is of
    statuses: str = ""  # the row of a curator's verdicts
    step: str = ""  # the row that gives the time between samples, which it captures
    skipped: int = 0  # rows between the titles and the data
    header: str = ""  # every row of a header, where a file can have several blocks
    footer: str = ""  # the first row after the data
    roles: Mapping[str, Role] = field(default_factory=dict)  # the first that matches
    time_title: str = ""  # for a first column whose title is not its own
    masks: Mapping[str, int] = field(default_factory=dict)  # the bits of a column that count
    cutouts: str = ""  # the title of a column of spike waveforms, which captures the electrode
    has_comments: bool = False  # a date can stand before the channels, and a comment after them
    runs: str = ""  # the titles of columns that hold successive samples, from the time of their row
    holds_cells: bool = False
    is_each_a_series: bool = False  # numbered columns are different signals


EXPORTS = (
    Export(
        program="Axion",
        signature=r"(.*\t)?Time \(s\)\t(Electrode|Well)\t(Amplitude|Size)",
        footer=r"Well Information",
        roles={r"Time \(s\)$": "time", "(Electrode|Well)$": "unit", "": "ignored"},
    ),
    Export(
        program="Axion spike counts",
        signature=r"(.*\t)?Interval Start \(s\)\tInterval End",
        footer=r"Well Information",
        roles={"Interval Start": "time", r"[A-H]\d+(_\d+)?$": "signal", "": "ignored"},
        is_each_a_series=True,
    ),
    Export(
        program="Multi Channel DataManager",
        signature=r"TimeStamp \[.s\]\t.*\(ID=\d+\)",
        roles={"TimeStamp": "time", ".": "signal"},
        is_each_a_series=True,
    ),
    Export(
        program="PatchMaster",
        signature=r"Sweep_\d+_\d+_\d+",
        titles=r"Index\tTime\[",
        header=r"Series_|Sweep_|Index\t",
        roles={"Index": "ignored", r"Time\[": "time", ".": "signal"},
    ),
    Export(
        program="Multi Channel Systems",
        signature=r"MC_DataTool ASCII conversion",
        titles=r"t\t",
        units=(r"\[",),
        header=r"t\t|\[|MC_DataTool",
        roles={"t$": "time"},
        cutouts=r"Spikes \d+ (.+)",
    ),
    Export(
        program="LabChart",
        signature=r"Interval=",
        titles=r"ChannelTitle=",
        units=(r"UnitName=", r"Range="),
        step=r"Interval=\t([^\t]+)",
        has_comments=True,
        header=r"[A-Za-z]+=",
        time_title="Time (s)",
        roles={r"Time \(s\)$": "time", "Comment$": "marker", "Date$": "ignored"},
        is_each_a_series=True,
    ),
    Export(
        program="AcqKnowledge",
        signature=r"[\d.,]+ msec/sample",
        titles=r"(\w+\t)?CH\d",
        step=r"([\d.,]+ msec)/sample",
        skipped=1,
        roles={r"CH\d": "signal", "": "ignored"},
        is_each_a_series=True,
    ),
    Export(
        program="TDT",
        signature=r"BLOCK\tEVENT\tTIME\tCHAN\tSampling_Freq\tNumOfPoints\tD0",
        runs=r"D\d+$",
        roles={"TIME": "time", "EVENT|CHAN": "unit", "": "ignored"},
    ),
    Export(
        program="Axon Text File",
        signature=r"ATF\t",
        titles=r"Time \(",
        signals=r"Signals=",
        roles={r"Time \(": "time", ".": "signal"},
    ),
    Export(
        program="Inscopix",
        signature=r"Time ?\(s\)/Cell Status",
        titles=r"\t\S",
        statuses=r"Time ?\(s\)/Cell Status",
        time_title="Time (s)",
        roles={r"Time \(s\)$": "time", ".": "signal"},
        holds_cells=True,
    ),
    Export(
        program="Inscopix events",
        signature=r"Time \(s\)\tCell Name\tValue",
        roles={"Time": "time", "Cell Name": "unit", "": "ignored"},
    ),
    Export(
        program="ImageJ",
        signature=r"\t(Label\t)?(Area(\d+|\(.*?\))\t)?Mean(\d+|\(.*?\))(\t|$)",
        roles={"Mean": "signal", "": "ignored"},
        holds_cells=True,
    ),
    Export(
        program="Doric",
        signature=r"Time(\(s\))?\t(.*\t)?(AIn-\d|DI/O-\d|AIN\d+xAOUT\d)",
        roles={"Time": "time", "DI/?O": "marker", "AOut|.* - Raw$": "ignored", ".": "signal"},
        is_each_a_series=True,
    ),
    Export(
        program="Neurophotometrics",
        signature=r"(FrameCounter\t)?(System)?Timestamp\t(.*\t)?(LedState|Flags)\t",
        roles={
            "(System)?Timestamp$": "time",
            "LedState|Flags": "unit",
            r"Stimulation|(In|Out)put\d": "marker",
            "FrameCounter|ComputerTimestamp": "ignored",
            ".": "signal",
        },
        masks={"LedState|Flags": 0b111},
        is_each_a_series=True,
    ),
    Export(
        program="Plexon Offline Sorter",
        signature=r"(Channel( Name| \(raw\))?\t)+Unit\tTimestamp",
        roles={"Timestamp": "time", "Channel|Unit$": "unit", "": "ignored"},
    ),
    Export(
        program="NeuroExplorer",
        signature=r"(?!.*\t[-\d.]+(\t|$))(\w+\t)*(sig|SPK_?)\d+[a-zU](\t|$)",
        roles={
            r"AllFile|.*_(wf|template)": "ignored",
            r"(sig|SPK_?)\d+[a-zU]$|Event\d|EVT\d|Start|Stop": "time",
        },
    ),
)
