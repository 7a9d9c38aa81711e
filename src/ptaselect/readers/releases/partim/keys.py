"""The vocabulary of par files in tempo, tempo2, PINT and psrcat, other than that of noise."""

import re
from functools import lru_cache

_ALIASES = {
    "RA": "RAJ",
    "DEC": "DECJ",
    "LAMBDA": "ELONG",
    "BETA": "ELAT",
    "PMLAMBDA": "PMELONG",
    "PMBETA": "PMELAT",
    "PMLAMBDA2": "PMELONG2",
    "PMBETA2": "PMELAT2",
    "F": "F0",
    "P": "P0",
    "PDOT": "P1",
    "E": "ECC",
    "ECCDOT": "EDOT",
    "A1DOT": "XDOT",
    "A2DOT": "X2DOT",
    "A1DOT2": "X2DOT",
    "DTHETA": "DTH",
    "STIGMA": "STIG",
    "VARSIGMA": "STIG",
    "SOLARN0": "NE_SW",
    "NE1AU": "NE_SW",
    "CLOCK": "CLK",
    "EXPDIPEP": "EXPEP",
    "EXPDIPAMP": "EXPPH",
    "EXPDIPIDX": "EXPINDEX",
    "EXPDIPTAU": "EXPTAU",
}
#: PINT may number the lines that select TOAs. The number of FDJUMP1, however, is an order.
_NUMBERED = re.compile(r"(JUMP|FD\d+JUMP|FDJUMPDM|DMJUMP|(?:T2|DM)?(?:EFAC|EQUAD)|TNE[FQ]|(?:TN)?ECORR)\d+")

#: Timing parameters that apply to a selection of TOAs, with the order of an FD term.
JUMPS = re.compile(r"JUMP|SATJUMP|FDJUMPDM|FDJUMP(\d+)")
#: Lines that take no fit flag, whatever their second word looks like, or add nothing to the other columns.
SETTINGS = re.compile(
    r"PSR[JB]?|BINARY2?|UNITS|EPHVER|EPHEM(_FILE)?|EPH_FILE|EOP_FILE|CLK(_CORR_CHAIN)?|TIMEEPH|T2CMETHOD|ECL"
    r"|COORD|TEMPO1|MODE|WEIGHT|ROBUST|(NO)?TRACK|NITS|NPRNT|IBOOT|INFO|REFPHS|[NT]SPAN|AVERAGERES|PHASE"
    r"|DILATEFREQ|PLANET_SHAPIRO2?|NO_SS_SHAPIRO|CORRECT_TROPOSPHERE|IPM|SWM|K96|NHARMS?|DM_SERIES|DMDATA"
    r"|START|FINISH|CHI2R?|TRES|DMRES|NTOA|NDDM|TZR\w*|\w*EPOCH(_2)?|PHOFF|JUMP_\d+|TOFFSET|FDJUMPLOG"
    r"|FDJUMP_SCALE|DMX|(DM|CM|SW)X(R1|R2|EP|F1|F2)_\d+|PW(START|STOP|EP)_\d+|XR[12]_\d+|EXPDIP(EPS|FREF)"
    r"|CHROMGAUSS_FREF|WAVE_SCALE|WAV(E|E_SIN|E_COS|DM)\d+|IFUNC\d+|DMOFF|_DM|_NE_SW"
    # psrcat's measurements of other kinds than timing
    r"|[SW]\d+G?|SPINDX|RM|TAU_SC|DIST\w*|SURVEY|TYPE|ASSOC|BINCOMP|DATE|NGLT|G[LB]|AGE(_I)?|BSURF(_I)?"
)
#: Parameters that have no column here. While they are held fixed, they have no bearing on sensitivity.
RARE = re.compile(
    r"PMRV|DSHK|D_AOP|ORBPX|[AB]0(_2)?|DR(_2)?|DTH(_2)?|BPP?|AFAC|MP|LNEDOT|K(IN|OM)IAU|VLBIA[XYZ]|SWP|FDDI"
    r"|NE_SW_SIN|SWXP_\d+|(DM|CM|)WXFREQ_\d+|ORBWAVE\w+|S?ORBIFUNC\d*|(T0|A1)X_\d+|BPJ\w+|SX\w*_\d+|BRAKE"
    r"|S?TEL_?\w+|IPERHARM|DMASSPLANET\d*|DPHASEPLANET\d*|QUAD(\d+|_\w+)|S?QIFUNC\w+|C?GW\w+"
)


@lru_cache(10_000)
def canonical_key(word: str) -> str:
    """One spelling for each parameter: in capitals, by one alias, with no leading zeros in its index."""
    key = word.upper()
    if parts := _NUMBERED.fullmatch(key):
        key = parts[1]
    if parts := re.fullmatch(r"FD(\d+)JUMP", key):
        return f"FDJUMP{parts[1]}"
    if parts := re.fullmatch(r"(\w+)_0*(\d+)", key):
        return f"{_ALIASES.get(parts[1], parts[1])}_{parts[2]}"
    return _ALIASES.get(key, key)
