"""When an asphalt surface first cracks: a censored lifetime model (Paterson and Chesher, 1986)."""

from pavecast.models.lifetime.model import lifetime_model
from pavecast.models.lifetime.subject import Subject

MODEL = lifetime_model(
    "When asphalt first cracks", lambda training: Subject.stored("cracking", training.rules)
)
