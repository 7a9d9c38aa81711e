"""Pulsar names in their B and J forms, and enterprise's parameter names."""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass

from ptaselect.readers.text import plain

#: A name's parts: epoch letter, hours, minutes, sign, degrees, arcminutes, and a cluster member's letters.
COORDINATE_NAME = re.compile(r"([BJ]?)(\d\d)(\d\d)([+-])(\d\d)(\d\d)?([A-Za-z]{0,2})")

#: The name of a file in which EPTA gives each pulsar's number of frequencies, for one process.
COUNT_FILE = re.compile(r"(red|dm|chrom)_dict\.json", re.IGNORECASE)

# A B name fixes the position only to a degree, which neighbours share, so a table is the safe way.
_J_NAMES = {
    "B0531+21": "J0534+2200",
    "B0833-45": "J0835-4510",
    "B1257+12": "J1300+1240",
    "B1534+12": "J1537+1155",
    "B1620-26": "J1623-2631",
    "B1802-07": "J1804-0735",
    "B1820-30A": "J1823-3021A",
    "B1821-24": "J1824-2452A",
    "B1821-24A": "J1824-2452A",
    "J1824-2452": "J1824-2452A",
    "B1855+09": "J1857+0943",
    "B1913+16": "J1915+1606",
    "B1937+21": "J1939+2134",
    "B1953+29": "J1955+2908",
    "B1957+20": "J1959+2048",
}

_PROCESS_SPELLINGS = {
    "red": ("red_noise", "rednoise", "red", "rn", "spin_noise", "sn"),
    "dm": ("dm_gp", "dmgp", "dm_noise", "dm"),
    "chromatic": ("chrom_gp", "chromatic_gp", "chrom_noise", "chromatic_noise", "chromatic", "chrom", "cn"),
    "high-frequency": ("hf_noise",),
    "solar-wind": ("gp_sw", "sw_gp", "sw"),
}
_PROCESSES = {spelling: name for name, spellings in _PROCESS_SPELLINGS.items() for spelling in spellings}
_FIELDS = {
    "log10_a": "log10_A",
    "gamma": "gamma",
    "spec_ind": "gamma",
    "tspan": "span",
    "components": "components",
    "nmodes": "components",
    "nfreqs": "components",
    "idx": "index",
    "alpha": "index",
}
_PROCESS_KEY = re.compile(rf"(.+?)_({'|'.join(_FIELDS)})", re.IGNORECASE)
#: enterprise adds the selection's name to the signal's, which gives PPTA's `band_noise_mid_mid`.
_SELECTED_PROCESS = re.compile(r"(band|group|system|sys)_noise_(.+?)(?:_\2)?")
_INDEXED_PROCESS = re.compile(r"cn_(\d+(?:\.\d*)?)(?:_gp)?")
_WHITE_KEY = re.compile(
    r"(?:(.+?)_)??(?:log10_(?!efac))?(efac|t2equad|tnequad|equad|ecorr|dmefac|dmequad|dmjump)", re.IGNORECASE
)
_ECORR_SIGNAL = re.compile(r"^(basis_ecorr(_group)?|ecorr_sherman-morrison)(_|$)")
#: As in PPTA DR3's `gw_pl_nocorr_freegam`. No word stands for a monopole, a dipole or another spectrum.
_COMMON_WORDS = (
    "gwb?|cu?rn|hd|hdcorr|red|noise|rn|process|a?pl|power_?law|(?:no|un)corr|(?:free|fix|fixed|vary)_?gam(?:ma)?"
    "|orf|bins|spline"
)
_COMMON = rf"(?:gwb?|cu?rn|common|hd)(?:_(?:{_COMMON_WORDS}))*"
_COMMON_KEY = re.compile(rf"{_COMMON}_(log10_a|gamma)|(log10_a|gamma)_{_COMMON}")


@dataclass(frozen=True)
class Parameter:
    """What a name such as `J1909-3744_dm_gp_log10_A` stands for."""

    pulsar: str  #: as the name spells it
    #: "white", "red", "dm", "chromatic", "high-frequency", "solar-wind", "band LABEL" or "system LABEL"
    process: str
    #: "log10_A", "gamma", "components", "index" or "span"; if white, the kind of a `WhiteTerm`
    field: str
    backend: str = ""  #: the label that selects the TOAs; empty for all of them
    index: float | None = None  #: the chromatic index, where the name holds it, as in `cn_4.0_gp_gamma`


def parse_parameter(key: str, pulsars: Collection[str] = ()) -> Parameter | None:
    """The meaning of an enterprise parameter name, or None if it is no noise term that we model.

    The pulsar's name ends at the first underscore, unless it is one of `pulsars`.
    """
    pulsar, rest = split_parameter(key, pulsars)
    if white := _WHITE_KEY.fullmatch(rest):
        return Parameter(pulsar, "white", white[2].lower(), _ECORR_SIGNAL.sub("", white[1] or ""))
    if rest.lower() in ("log10_a", "gamma") and (pulsar in pulsars or re.search(r"\d\d", pulsar)):
        return Parameter(pulsar, "red", _FIELDS[rest.lower()])  # enterprise's red noise once had no name
    if parts := _PROCESS_KEY.fullmatch(rest):
        signal, field = parts[1].lower(), _FIELDS[parts[2].lower()]
        if signal in _PROCESSES:
            return Parameter(pulsar, _PROCESSES[signal], field)
        if indexed := _INDEXED_PROCESS.fullmatch(signal):
            return Parameter(pulsar, "chromatic", field, index=float(indexed[1]))
        if selected := _SELECTED_PROCESS.fullmatch(parts[1]):
            kind = "band" if selected[1] == "band" else "system"
            return Parameter(pulsar, f"{kind} {selected[2]}", field, selected[2])
    return None


def parse_common(key: str) -> str | None:
    """The field, "log10_A" or "gamma", of a background's parameter such as `gw_crn_log10_A`, or else None."""
    parts = _COMMON_KEY.fullmatch(key.lower())
    return (parts[1] or parts[2]).replace("_a", "_A") if parts else None


def split_parameter(key: str, pulsars: Iterable[str] = ()) -> tuple[str, str]:
    """A parameter name's pulsar, and the rest of it."""
    key = key.strip()
    owners = (name for name in pulsars if "_" in name and key.startswith(name + "_"))
    pulsar = max(owners, key=len, default=key.partition("_")[0])
    return pulsar, key[len(pulsar) + 1 :]


def canonical_name(name: str) -> str:
    """One spelling for all names of a pulsar: the J name where it is known, without "PSR"."""
    name = plain(name).strip()
    bare = re.sub(r"^PSR[\s_]*", "", name, flags=re.IGNORECASE)
    parts = COORDINATE_NAME.fullmatch(bare[:1].upper() + bare[1:])
    if not parts:
        return name
    name = parts[0] if parts[1] else ("J" if parts[6] else "B") + parts[0]
    return _J_NAMES.get(name, name)
