"""The names of observatories in tempo, tempo2 and PINT."""

BARYCENTRE = "bat"

#: Each observatory's names, in lower case. Every package that knows the site knows it by the first.
_TABLE = """
bat @ barycenter bary ssb; coe geocenter geo geo_nogps o 0; geocenter_gps coe_gps geo_gps
stl_geo spacecraft; stl_bat stl stl_fbat; axis axi
gbt gb 1; gbt_pre_2021; gb300 g3 9; gb140 g1 a; gb853 g8 b; gb20 nrao20; gb_20m_xyz g2
ao arecibo arecebo aoutc 3; arecibo_pre_2021; vla jvla vl 6; vla_site v2 c; lwa1 lw x; lwasv lwa_sv ls
chime ch y; algonquin aro; drao dr; ata hcro; ccera; goldstone gs; princeton pr 5; quabbin qu 2; iar1; iar2
pks parkes pk 7; atca narrabri; hobart hob ho 4; most mo e; mwa mw u; tid43 dss_43
wark30m warkworth_30m; wark12m warkworth_12m; meerkat mk m; kat-7 k7; hart hartebeesthoek; grao
jb jodrell 8; jodrell_pre_2021; jbroach jboroach; jbdfb jbodfb q; jbafb jboafb; jbm4 jodrellm4; jb42 jb_42ft
jbmk2 jb_mkii j2 h; jbmk2roach jb_mkii_rch; jbmk2dfb jb_mkii_dfb; jbmk3 mkiii j
tabley pickmere; darnhall l; knockin; defford n; cambridge cam; acre acreroad ar
ncy nancay nc f; ncyobs nuppi w; obspm op; nenufar; eff effelsberg ef g; effelsberg_pre_2021
effix effelsberg_asterix; leap; wsrt ws we i; lofar lf t; srt sr z; northern_cross medicina bo d
pico_veleta pv v; lapalma la_palma lap; hamburg; utr-2 utr2
gmrt gm r; ort or; fast fa k; shao sh s; nanshan uao ns; ps1 ps p; magic; lst; hess; hawc
virgo v1; lho hanford h1; llo livingston l1; geo600 geohf; kagra lcgt k1
"""
#: LOFAR's stations, with the letters of their other name. Each also has a name for every kind of antenna.
_STATIONS = (
    "de601 ef, de602 uw, de603 tb, de604 po, de605 ju, fr606 fr, se607 on, uk608 uk, de609 nd, fi609 fi, "
    "pl610 bo, pl611 la, pl612 ba, ie613 ie, lv614 ir"
)
_SITES = {
    name: names[0] for names in map(str.split, _TABLE.strip().replace("\n", ";").split(";")) for name in names
} | {
    name + antenna: station + antenna
    for station, letters in map(str.split, _STATIONS.split(","))
    for name in (station, f"{letters}lfr")
    for antenna in ("", "lba", "lbh", "hba")
}
#: The codes to which tempo2 gives another meaning than tempo and PINT do.
_IN_TEMPO2 = {
    "aoutc": "aoutc",
    "2": "atca",
    "5": "nanshan",
    "6": "tid43",
    "c": "vla",
    "k": "tabley",
    "p": "lapalma",
    "y": "jb",
}


def site_name(code: str, by_pint: bool) -> str:
    """The one name of the site that a file spells so. An unknown code stands for itself."""
    code = code.lower()[:100]
    return _IN_TEMPO2[code] if code in _IN_TEMPO2 and not by_pint else _SITES.get(code, code)


def is_known(site: str) -> bool:
    return site in _SITES
