"""What a column's title, or a variable's own name, says about its meaning."""

import re
from functools import lru_cache

SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6}


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


_TIME_UNITS = {
    1.0: _set("s sec secs second seconds"),
    1e-3: _set("ms msec msecs millisecond milliseconds millis"),
    1e-6: _set("us µs μs usec microsecond microseconds micros"),
    1e-9: _set("ns nanoseconds"),
    60.0: _set("min mins minute minutes"),
    3600.0: _set("hr hrs hour hours"),
}
_TIME = _set(
    "t ts time times timestamp timestamps spiketime spiketimes latency tvec datetime zeit temps tiempo"
)
_DURATION = _set("rise decay reaction duration dead range width exposure constant rt interval isi")
_NUMBER = _set("id ids n no nr num number index idx name names")
_UNIT = _set("unit units neuron neurons cluster clusters cell cells clu unitid roi sender senders gid nid")
_CHANNEL = _set("channel chan ch electrode elec el tetrode")
_INPUT = _set("input analog ain ai adc")
_OWNER = _set("i label labels assigns code codes id ids")
_SCOPE = _set("well plate probe shank session animal mouse rat subject site led ledstate wavelength")
_BESIDE_ID = _set("spike spikes sorted recording info state label raw")
_TRIAL = _set("trial trials sweep sweeps repeat repetition rep trialid epoch episode block")
_COUNTER = _set("frame frames framecounter counter sample samples slice bin bins row unnamed")
_EVENT = _set("stim stimulus stimuli onset onsets offset cue event events evt start starts stop end")
_MARKER = _set("ttl trigger triggers trig marker markers mark sync digital dio din comment comments")
_BEHAVIOUR = _set("lick licks reward rewards shock tone laser opto flash puff press poke")
_CONDITION = _set(
    "condition cond stimulus stim orientation ori direction contrast type group treatment class category "
    "choice outcome correct label quality genotype dose object"
)
_FEATURE = _set(
    "amplitude amplitudes amp amps depth depths width peak valley trough energy pc pca fwhm area snr "
    "waveform wf isi height prominence threshold duration rise decay"
)
_SIGNAL = _set(
    "signal value values data trace dff df f fluorescence fluo intensity mean voltage current vm im lfp eeg "
    "emg ecg force pressure position speed velocity pupil z zscore gcamp"
)
_RATE = _set(
    "fs sr srate sfreq fsample samplerate samplingrate samplingfrequency samplingfreq samplefrequency "
    "samplefreq framerate fps imagingrate"
)
_STEP = _set("dt binwidth binsize samplinginterval sampleinterval samplingperiod frameperiod timestep")
_IMAGING = _set("f fneu spks dff df rois roi cells cell calcium")
_ASIDE = _set(
    "waveform waveforms template templates mask masks map img image movie range timerange window limits acg "
    "isi ccg idx index edges params parameters ops cfg hdr header settings"
)
_MEASURE = (
    r"[fpnuµμmckMG]?(?:V|A|S|Ω|Ohm|N|Pa|m|g|s|Hz|W|M|l|L|T|F)|mmHg|cmH2O|%|°C?|deg(?:rees)?|rad|px|pixels?|"
    r"[aA]\.?[uU]\.?|[dΔ]F/F0?|z|dB|bpm|counts?|spikes|volts?|min|[mu]?sec"
)
_BRACKETED_UNIT = re.compile(rf"[(\[（]\s*((?:{_MEASURE})(?:[/·](?:{_MEASURE}))?[²³]?)\s*[)\]）]\s*$")
_TRAILING_UNIT = re.compile(r"[ _,/.]([pnuµμm][VAN]|V|mmHg)$")
_ANY_NUMBER = re.compile(r"-?\d+([.,]\d+)?(e-?\d+)?")


@lru_cache(maxsize=4096)
def words(name: str) -> tuple[str, ...]:
    """The words of a name, however they are joined."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.sub(r"[(\[]\w+/\w+[)\]]", "", name))
    return tuple(re.findall(r"[^\W\d_]+", spaced.lower()))


def leaf(path: str) -> str:
    """The last part of a variable's path that is not a number."""
    return next((part for part in reversed(path.split("/")) if not part.isdecimal()), path)


def _has(name: str, vocabulary: frozenset[str]) -> bool:
    return not vocabulary.isdisjoint(words(name))


def _is_only(name: str, vocabulary: frozenset[str], beside: frozenset[str] = _NUMBER) -> bool:
    return _has(name, vocabulary) and set(words(name)) <= vocabulary | beside


def seconds_in(name: str) -> float | None:
    """The unit of time in a name such as "Time (ms)" or "onset_s"."""
    bracketed = re.findall(r"[(\[](\w+)[)\]]", name.lower())
    if "h" in bracketed:
        return 3600.0
    candidates = {*bracketed, *words(name)[-1:]}
    return next((size for size, names in _TIME_UNITS.items() if names & candidates), None)


def names_time(name: str) -> bool:
    found = words(name)
    is_unit_alone = len(found) == 1 and found[0] not in ("s", "min") and seconds_in(name) is not None
    is_timed = (names_spikes(name) or names_events(name)) and seconds_in(name) is not None
    return (is_unit_alone or is_timed or _has(name, _TIME)) and not _has(name, _DURATION)


def names_spikes(name: str) -> bool:
    return any(word.startswith(("spik", "spk")) for word in words(name))


def names_unit(name: str) -> bool:
    return _has(name, _UNIT) and not names_time(name)


def names_channel(name: str) -> bool:
    return names_unit(name) or _has(name, _CHANNEL | _INPUT)


def names_channels(name: str) -> bool:
    """Whether a vector of this name lists the channels of the matrix beside it."""
    return _is_only(name, _set("channels chans electrodes") | _CHANNEL)


def names_owner(name: str) -> bool:
    """Whether a vector of this name, beside one of times, says whose each spike is."""
    return _is_only(name, _UNIT | _CHANNEL | _OWNER, _NUMBER | _BESIDE_ID | {"seg"})


def names_identity(name: str) -> bool:
    """Whether a column of this title says whose each row is, as "Electrode" does and "Cell 3" does not."""
    is_id = _is_only(name, _UNIT | _CHANNEL | _SCOPE, _NUMBER | _BESIDE_ID)
    return is_id and not re.search(r"\d", name)


def names_trial(name: str) -> bool:
    return _is_only(_BRACKETED_UNIT.sub("", name), _TRIAL)


def names_counter(name: str) -> bool:
    return _has(name, _COUNTER) and not _has(name, _SIGNAL) and len(words(name)) <= 3


def names_index(name: str) -> bool:
    return set(words(name)) <= _NUMBER | {"unnamed", "row"}


def names_bins(name: str) -> bool:
    """Whether a numbered title, such as "t12" or "-0.5 s", is one moment of a row."""
    allowed = _TIME | _COUNTER | _TIME_UNITS[1.0] | _TIME_UNITS[1e-3] | {"spike", "e"}
    return bool(re.search(r"\d", name)) and set(words(name)) <= allowed


def names_imaging(name: str) -> bool:
    """Whether a matrix of this name has a row for each cell, as imaging programs name theirs."""
    return _has(name, _IMAGING) and not _has(name, _TRIAL)


def names_population(name: str) -> bool:
    return names_imaging(name) or (_has(name, _UNIT | {"neural"}) and not _has(name, _TRIAL))


def names_events(name: str) -> bool:
    is_event = _has(name, _EVENT | _TRIAL | _MARKER | _BEHAVIOUR)
    return is_event and not names_spikes(name) and not names_trial(name)


def names_marker(name: str) -> bool:
    return _has(name, _MARKER | _EVENT | _BEHAVIOUR) and not names_spikes(name)


def names_condition(name: str) -> bool:
    return _has(name, _CONDITION)


def names_feature(name: str) -> bool:
    """Whether it is something measured of each spike or event."""
    return _has(name, _FEATURE)


def names_aside(path: str) -> bool:
    """Whether a variable is a parameter, a summary or a picture."""
    return _has(path, _ASIDE)


def names_signal(name: str) -> bool:
    unit = value_unit(name)
    return _has(name, _SIGNAL) or (bool(unit) and seconds_in(unit) is None)


def _joined(name: str) -> str:
    return "".join(word for word in words(name) if word not in ("hz", "khz", "s", "ms", "sec"))


def names_rate(name: str) -> bool:
    return _joined(name) in _RATE


def names_step(name: str) -> bool:
    return _joined(name) in _STEP


def rate_owner(name: str) -> str | None:
    """The "lfp" of "lfp_fs" or "fsLFP"."""
    joined = _joined(name)
    for rate in sorted(_RATE - {"sr"}, key=len, reverse=True):
        if joined.endswith(rate) and name.lower().endswith(rate) and not name.islower():
            return joined.removesuffix(rate)
        if rate in words(name):
            return joined.replace(rate, "", 1)
    return None


def value_unit(name: str) -> str:
    """The "mV" of "Voltage (mV)" or "Vm_mV". What is in brackets need not be a unit."""
    found = _BRACKETED_UNIT.search(name) or _TRAILING_UNIT.search(name)
    return found[1] if found else ""


@lru_cache(maxsize=4096)
def family(name: str) -> str:
    """What titles that differ only in a number, or in a last letter that stands alone, have in common."""
    return re.sub(r"(?<![^\W\d_])[a-w]$", "#", _ANY_NUMBER.sub("#", name.lower()))


def wavelength_in(name: str) -> int | None:
    found = re.search(r"(?<![\d.])(3[4-9]\d|[4-6]\d\d)(?![\d.])", name)
    return int(found[1]) if found else None


def number_in(name: str) -> float | None:
    found = _ANY_NUMBER.search(name)
    return float(found[0].replace(",", ".")) if found else None
