"""The [fitted] section, in which a scenario file keeps the fit that its model rests on."""

import json

from ...errors import InputError
from ...models.saved_fits import fit_in_use, reliance_of
from ...models.settings import Settings, table
from ...models.surveys import FieldData
from .project_file import MALFORMED, Project

SECTION = "fitted"
# These are large, and the file has them as sections of its own.
SHARED = ("uncertainty", "patch_draws")


def fitted_section(project: Project) -> Settings:
    """The section to add to a project's settings. It is JSON, because TOML has no null."""
    if (fit := fit_in_use(project.fits, project.settings)) is None:
        return {}
    own = {k: v for k, v in fit.items() if k not in SHARED or v != project.settings.get(k)}
    return {SECTION: {"record": json.dumps(own, separators=(",", ":"))}}


def with_its_fit(settings: Settings, data: FieldData) -> Project:
    """The project that a scenario file's settings describe, with the fit of any [fitted]."""
    settings = dict(settings)
    if not (given := table(settings.pop(SECTION, None), SECTION, ["record"])):
        return Project(settings, data)
    try:
        fit = {key: settings.get(key) for key in SHARED} | json.loads(given["record"])
        fit_in_use([fit], settings)
        reliance_of(fit, settings, data.digest)
    except MALFORMED:
        problem = "This record of the fit is damaged. Remove the section, and fit again."
        raise InputError(SECTION, problem) from None
    return Project(settings, data, (fit,))
