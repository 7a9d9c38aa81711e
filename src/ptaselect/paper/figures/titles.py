"""How a figure names its studies."""

from ptaselect.plots.style import counted, shortened
from ptaselect.study.study_file import Study

_DATASETS = {
    "uniform": "Uniform sky",
    "galaxy": "Galaxy-distributed array",
    "meertime": "Mock MeerTime",
    "epta_simplified": "Simplified EPTA",
    "epta_realistic": "Realistic EPTA",
    "epta_cadence": "Realistic EPTA, real cadence",
    "ipta": "IPTA DR2",
}


def dataset_title(study: Study) -> str:
    name = study.parameters["dataset"]
    shown = _DATASETS.get(name, shortened(name))
    injection = study.parameters["injection"]
    return shown if injection == "hd" else f"{shown}, {injection.replace('curn', 'CURN')} injected"


def realizations_of(*studies: Study) -> str:
    """Such as "20 or 45 realizations"."""
    *fewer, most = sorted({study.parameters["realizations"] for study in studies})
    return " or ".join([*map(str, fewer), counted(most)])
