"""White variances and ECORR epochs from the terms of several sources."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from ptaselect.errors import listing
from ptaselect.model.epochs import epochs_of
from ptaselect.model.pulsar import Ecorr
from ptaselect.model.units import Floats, Ints
from ptaselect.readers.noise.terms import NoiseTerms, WhiteTerm
from ptaselect.readers.releases.observations import Observations
from ptaselect.readers.remarks import Remark

#: The kinds of term that replace one another.
WHITE_FAMILIES = {
    "EFAC": ("efac",),
    "EQUAD": ("t2equad", "tnequad", "equad"),
    "ECORR": ("ecorr",),
    "DMEFAC": ("dmefac",),
    "DMEQUAD": ("dmequad",),
    "DMJUMP": ("dmjump", "dmoffset"),
}
_MEANINGS = {
    "efac": "EFAC",
    "t2equad": "EQUAD as EFAC²(σ² + Q²)",
    "tnequad": "EQUAD as EFAC²σ² + Q²",
    "equad": "EQUAD assumed to be EFAC²σ² + Q²",
    "ecorr": "ECORR",
    "dmefac": "DMEFAC",
    "dmequad": "DMEQUAD as DMEFAC²(σ² + Q²)",
    "dmjump": "DMJUMP",
    "dmoffset": "fixed DMJUMP",
}


def totals(terms: Sequence[WhiteTerm], kind: str, n_toas: int) -> Floats:
    """Each TOA's squared EFAC, or its summed variance of another kind."""
    is_factor = kind.endswith("efac")
    total = np.full(n_toas, float(is_factor))
    for term in terms:
        if term.kind == kind:
            (np.multiply if is_factor else np.add)(total, term.value**2, out=total, where=term.mask)
    return total


def terms_in_force(layers: Sequence[NoiseTerms], data: Observations) -> list[WhiteTerm]:
    """For each TOA and family, the terms of the first layer that has any."""
    chosen = []
    for family, kinds in WHITE_FAMILIES.items():
        settled = np.zeros(len(data.toas), bool)
        for layer in layers:
            terms = [WhiteTerm(t.kind, t.mask & ~settled, t.value) for t in layer.white if t.kind in kinds]
            terms = [term for term in terms if term.mask.any()]
            for term in terms:
                settled |= term.mask
            for kind in kinds:
                if masks := [term.mask for term in terms if term.kind == kind]:
                    count = np.any(masks, axis=0).sum()
                    data.notes.append(
                        f"{_MEANINGS[kind]}: {len(masks)} for {count} TOAs, from {layer.source}"
                    )
            chosen += terms
        if family == "ECORR" and settled.any() and not settled.all():
            data.notes.append(f"no ECORR for {_backend_list(data, ~settled)}")
    return chosen


def _backend_list(data: Observations, mask: np.ndarray) -> str:
    counts = Counter(data.backends[mask].tolist())
    return listing((f"{count} TOAs of {label or 'no backend'}" for label, count in counts.most_common()), 3)


def white_variance(terms: Sequence[WhiteTerm], data: Observations) -> Floats:
    """EFAC²(σ² + Q_t2²) + Q_tn² in s², with a remark on TOAs that have neither EFAC nor EQUAD."""
    efac, t2, tn, bare = (totals(terms, k, len(data.toas)) for k in ("efac", "t2equad", "tnequad", "equad"))
    variance = efac * (data.errors**2 + t2) + tn + bare
    if bare.any():
        change = np.sqrt(np.sum(1 / variance) / np.sum(1 / (variance + (efac - 1) * bare))) - 1
        message = (
            "A bare `equad` was assumed to be `tnequad`, EFAC²σ² + Q², as in enterprise before 3.3; "
            "rename the keys to `log10_tnequad` or `log10_t2equad` to settle it"
        )
        # Small changes are lumped together, so that the warning lists those that matter.
        roughly = f"{change:+.0%}" if abs(change) >= 0.05 else "under 5%"
        data.remarks.append(Remark(message, f"t2equad would change the white level by {roughly}"))
    covered = np.zeros(len(data.toas), bool)
    for term in terms:
        covered |= term.mask & (term.kind in (*WHITE_FAMILIES["EFAC"], *WHITE_FAMILIES["EQUAD"]))
    if not covered.all():
        message = "Backends have no EFAC or EQUAD, so their TOA errors were taken as they stand"
        data.remarks.append(Remark(message, _backend_list(data, ~covered) if covered.any() else "all TOAs"))
    return variance


def ecorr_of(terms: Sequence[WhiteTerm], data: Observations) -> Ecorr | None:
    """ECORR by enterprise's rule: epochs are found for each term's TOAs, and a lone TOA has none."""
    layers: list[Ints] = []  # the epochs of one layer share no TOA
    variances: list[float] = []
    for term in terms:
        if term.kind == "ecorr" and np.any(term.value):
            epochs = epochs_of(data.toas[term.mask])
            shared = np.bincount(epochs)[epochs] > 1
            rows = np.flatnonzero(term.mask)[shared]
            if not len(rows):
                continue
            layer = next((layer for layer in layers if (layer[rows] < 0).all()), None)
            if layer is None:
                layers.append(layer := np.full(len(data.toas), -1))
            _, first, numbers = np.unique(epochs[shared], return_index=True, return_inverse=True)
            layer[rows] = len(variances) + numbers
            variances += (np.broadcast_to(term.value, len(layer))[rows[first]] ** 2).tolist()
    if not layers:
        return None
    data.notes.append(f"{len(variances)} ECORR epochs hold {np.sum(np.max(layers, axis=0) >= 0)} TOAs")
    return Ecorr(np.array(layers) if layers[1:] else layers[0], np.array(variances))
