"""The aggregation stage: all of a study's batches in one file."""

from collections import defaultdict

import numpy as np

from ptaselect.model.units import Tree
from ptaselect.store.pulsar_trees import describe, from_tree
from ptaselect.store.result_files import read_result
from ptaselect.study.batch import Batch
from ptaselect.study.notes import notes_in, notes_tree
from ptaselect.study.stored_release import summary
from ptaselect.study.study_file import OBSERVED, RANDOM_SUBSETS, WHOLE_ARRAY


def aggregate(batch: Batch) -> Tree:
    """Gather each step's rows under its place: "estimate", "rankings/<method>" or "evaluations/<method>"."""
    pulsars = from_tree(read_result(batch.files["pulsars"][0], "pulsars").data["pulsars"])
    data: Tree = {"pulsars": describe(pulsars), "estimate": {}, "rankings": {}, "evaluations": {}}
    for place in batch.files:
        if place != "pulsars":
            group, _, method = place.partition("/")
            data.setdefault(group, {}).update({method: batch.rows(place)} if method else batch.rows(place))
    return data | notes_tree(notes_in(batch.files["pulsars"]))


def aggregate_measured(batch: Batch) -> Tree:
    """Likewise for a release, where each subset has a place of its own: "subsets/<method>/<column>"."""
    files = {place: file for place, (file,) in batch.files.items()}
    pulsars, fit = summary(files.pop("pulsars")), files.pop("fit", None)
    stored = {place: read_result(file).data for place, file in files.items()}
    notes = notes_in(batch.files["pulsars"])
    notes += [str(note) for data in stored.values() for note in data.pop("notes", ())]
    notes += [f"The fit, for --fit and --posterior, is {fit}"] * bool(fit)
    whole, rankings, columns = stored[WHOLE_ARRAY], {}, defaultdict(list)
    for place, data in stored.items():
        group, _, rest = place.partition("/")
        if group == "rankings":
            rankings[rest] = data
        elif group == "subsets":
            columns[rest.partition("/")[0]].append(data or whole)
    evaluations, last = {WHOLE_ARRAY: whole}, np.array(batch.parameters["sizes"]) - 1
    for method, subsets in columns.items():
        evaluations[method] = {name: np.hstack([data[name] for data in subsets]) for name in OBSERVED}
        if method == RANDOM_SUBSETS:
            evaluations[method] |= stored[method]
        else:
            ranking = rankings[method]
            evaluations[method] |= {
                key: ranking[key][:, last] for key in ranking if key.startswith("expected")
            }
    return {
        "pulsars": pulsars,
        "estimate": {},
        "rankings": rankings,
        "evaluations": evaluations,
        **({"sources": stored["sources"]} if "sources" in stored else {}),
    } | notes_tree(notes)
