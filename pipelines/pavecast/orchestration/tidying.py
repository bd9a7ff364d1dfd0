"""What follows every refresh, whether or not it published. The caller holds the run lock."""

import logging

from pavecast.base.errors import PavecastError
from pavecast.orchestration.cache import forget_old_networks
from pavecast.release.store import ReleaseStore
from pavecast.settings import Project

logger = logging.getLogger(__name__)


def tidy(project: Project) -> None:
    """A fault here is only a warning, as the releases are as they should be."""
    store = ReleaseStore(project.folder)
    keep = project.settings.retention.releases
    try:
        store.mend_database()
        forget_old_networks(project)
        for release_id in store.prunable(keep) if keep and store.current() else []:
            store.remove(release_id)
            logger.info("Deleted %s, as [retention] keeps %d releases.", release_id, keep)
    except (PavecastError, OSError) as error:
        logger.warning("The project's folder could not be tidied: %s", error)
