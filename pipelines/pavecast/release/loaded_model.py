"""A model file, opened for use."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pydantic import ValidationError

from pavecast.base.errors import ReleaseError, UsageError
from pavecast.models.registry import get_model, is_model
from pavecast.release.folder import ReleaseFolder, find_release
from pavecast_contracts.model_file import MODEL_FORMAT, Fit, ModelFile, Status

if TYPE_CHECKING:
    import pandas as pd

    from pavecast.forecast.settings import ForecastSettings

# Models that the pipeline does not fit: for each kind of predictor, the module with its `predict`.
_OTHER_KINDS = {
    "published": "pavecast.release.published",
    "life_equation": "pavecast.release.life_equation",
}


@dataclass(frozen=True, repr=False)
class LoadedModel:
    """A model's default fit, or with `variant` one of its alternatives."""

    file: ModelFile
    variant: str | None = None

    def __repr__(self) -> str:
        name = "/".join(filter(None, [self.file.network, self.file.model, self.variant]))
        return f"<LoadedModel {name}: {self.status}>"

    @property
    def fit(self) -> Fit:
        return self.file.variants[self.variant] if self.variant else self.file.fit

    @property
    def status(self) -> Status:
        return self.fit.status

    @property
    def variants(self) -> dict[str, LoadedModel]:
        return {name: LoadedModel(self.file, name) for name in self.file.variants}

    @property
    def params(self) -> pd.Series:
        """Estimates by term, or by family and term where the model has families."""
        return self._by_term("estimate")

    @property
    def std_errors(self) -> pd.Series:
        return self._by_term("std_error")

    def _by_term(self, column: str) -> pd.Series:
        import pandas as pd

        rows = [parameter.model_dump() for parameter in self.fit.parameters]
        table = pd.DataFrame(rows, columns=["family", "term", "estimate", "std_error"])
        key = ["family", "term"] if table["family"].notna().any() else "term"
        return table.set_index(key)[column].astype(float)

    def predict(self, rows: Any) -> pd.DataFrame:
        """One row of predictions for each what-if row. `rows` is whatever makes a DataFrame.

        These are the fitted model's, whatever its status. FitError names a missing or bad input.
        """
        import pandas as pd

        self.require_fitted()
        is_one_row = isinstance(rows, dict) and all(map(pd.api.types.is_scalar, rows.values()))
        frame = pd.DataFrame([rows] if is_one_row else rows)
        with self.reading():
            return self._predictor()(self.fit, frame.reset_index(drop=True)).set_axis(frame.index)

    def _predictor(self) -> Callable[[Fit, pd.DataFrame], pd.DataFrame]:
        if is_model(self.file.model):
            return self._registered

        kind = self.fit.predictor.kind if self.fit.predictor else None
        if kind not in _OTHER_KINDS:
            raise ReleaseError(
                f"This pavecast has no model named {self.file.model}. Upgrade pavecast."
            )
        return import_module(_OTHER_KINDS[kind]).predict

    def _registered(self, fit: Fit, rows: pd.DataFrame) -> pd.DataFrame:
        from pavecast.models.what_if import what_if

        model = get_model(self.file.model)
        assert fit.predictor is not None
        if model.predict:
            return model.predict(fit.predictor, rows)
        return what_if(partial(model.forecast, fit.predictor), rows, fit.measure or "")

    def forecast(
        self,
        release: ReleaseFolder | str | Path,
        sections: Sequence[str] | None = None,
        *,
        network: str | None = None,
        settings: ForecastSettings | None = None,
    ) -> pd.DataFrame:
        """Rows like those of `forecasts`, from this model and the histories in a release.

        By default: every section of the model's own network, with the release's own settings.
        """
        from pavecast.release.on_demand import forecast_sections

        self.require_fitted()
        if not is_model(self.file.model) or not get_model(self.file.model).published:
            raise UsageError(f"{self.file.model} makes no yearly forecasts. Use `predict`.")

        opened = (
            release if isinstance(release, ReleaseFolder) else ReleaseFolder(find_release(release))
        )
        only = opened.networks[0] if len(opened.networks) == 1 else self.file.network
        chosen = self.file.model_copy(update={"fit": self.fit})
        with self.reading():
            return forecast_sections(chosen, opened, network or only, sections, settings)

    def require_fitted(self) -> None:
        """Refuse, with the reason, a fit that has nothing to predict with."""
        if self.status in ("skipped", "failed"):
            raise UsageError(f"{self.file.model} is {self.status}. {self.fit.reason}")
        if self.fit.predictor is None:
            raise UsageError(
                f"This fit of {self.file.model} is for comparison, and cannot predict."
            )

    @contextmanager
    def reading(self) -> Iterator[None]:
        """The schema cannot see inside a predictor's state, so damage there shows only in use."""
        try:
            yield
        except (LookupError, ValidationError) as error:
            cause = f"{type(error).__name__}: {str(error).splitlines()[0]}"
            raise ReleaseError(
                f"The stored predictor of {self.file.model} cannot be used, and may be damaged "
                f"({cause})."
            ) from error


def read_model_file(path: str | Path) -> ModelFile:
    """Read and check a model file. Nothing in it is run."""
    try:
        document = json.loads(Path(path).read_bytes())
    except OSError as error:
        raise ReleaseError(f"Cannot read the model file {path}: {error.strerror}.") from error
    except (ValueError, RecursionError) as error:
        raise ReleaseError(f"{path} is damaged, or is not a model file: {error}.") from error

    version = document.get("format_version") if isinstance(document, dict) else None
    if isinstance(version, int) and version > MODEL_FORMAT:
        raise ReleaseError(
            f"{path} has model format {version}, and this pavecast reads up to {MODEL_FORMAT}. "
            "Upgrade pavecast."
        )
    try:
        return ModelFile.model_validate(document)
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(str(part) for part in first["loc"]) or "the document"
        raise ReleaseError(
            f"{path} is damaged, or is not a model file: {place}: {first['msg']}."
        ) from error


def load_model(path: str | Path) -> LoadedModel:
    """Open a model file, or a published equation by its name."""
    if not Path(path).is_file() and not Path(path).suffix:
        from pavecast.release.published import CATALOGUE, published_file

        if str(path) not in CATALOGUE:
            raise UsageError(
                f"{path} is neither a model file nor a published equation: {', '.join(CATALOGUE)}."
            )
        return LoadedModel(published_file(str(path)))
    return LoadedModel(read_model_file(path))
