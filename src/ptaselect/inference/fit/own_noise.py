"""Each pulsar's own red noise, as opposed to the background that a release's stated red noise may hold."""

import logging
import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, astuple, dataclass, replace

import numpy as np

from ptaselect.errors import InputError, InputWarning
from ptaselect.inference.fit.draws import NoiseDraws
from ptaselect.model.pulsar import NoiseProcess, Pulsar, array_span
from ptaselect.model.spectra import FIDUCIAL_BACKGROUND, Excess, PowerLaw

TREATMENTS = ("auto", "fit", "total", "intrinsic")
