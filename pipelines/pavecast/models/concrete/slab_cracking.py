"""When the slabs of jointed concrete crack.

Madanat et al. (2005) counted sections that were cracked at their first survey as having lasted no
time at all. Here such a life is left-censored, or left out where it predates the records.
"""

from pavecast.models.lifetime.model import lifetime_model
from pavecast.models.lifetime.subject import Subject

MODEL = lifetime_model(
    "When concrete slabs crack", lambda training: Subject.stored("slab_cracking", training.rules)
)
