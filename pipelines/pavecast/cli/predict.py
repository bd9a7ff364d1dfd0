"""`pavecast predict`: what-if rows through a release's model, a model file or a published one."""

from __future__ import annotations

from difflib import get_close_matches
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pavecast.base.errors import UsageError
from pavecast.cli.output import Format, note, print_rows, printable

if TYPE_CHECKING:
    import pandas as pd

    from pavecast.release.loaded_model import LoadedModel


def predict(
    source: Annotated[
        str | None,
        typer.Argument(
            metavar="DIR|MODEL.json|NAME", help="A project, a model file or a published equation."
        ),
    ] = None,
    rows: Annotated[
        Path | None, typer.Argument(metavar="[ROWS]", help="What-if rows: CSV, Parquet or Excel.")
    ] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="NAME=VALUE",
            help="An input. Several values, as overlay_mm=50,75, give a row each.",
        ),
    ] = None,
    model: Annotated[str | None, typer.Option(help="Which of a project's models.")] = None,
    network: Annotated[str | None, typer.Option(help="Which of a project's networks.")] = None,
    variant: Annotated[str | None, typer.Option(help="An alternative to the default fit.")] = None,
    release: Annotated[str | None, typer.Option(metavar="ID", help="An earlier release.")] = None,
    calibrate: Annotated[
        Path | None,
        typer.Option(help="Local lives, from which to find Paterson and Chesher's factor Kc."),
    ] = None,
    listing: Annotated[
        bool,
        typer.Option("--list", help="List a model's inputs, or with no model the published ones."),
    ] = False,
    format: Annotated[Format, typer.Option(help="How to print.")] = Format.table,
) -> None:
    """Predict for what-if rows, such as a 50 mm against a 75 mm overlay."""
    if source is None:
        if not listing:
            raise UsageError(
                "Name a project, a model file or a published equation. `pavecast predict --list` "
                "shows the published ones."
            )
        _list_published(format)
        return

    import pandas as pd

    from pavecast.cli.rows import print_frame, with_settings
    from pavecast.ingest.extracts.small_table import read_rows
    from pavecast_models.errors import FitError

    loaded = _load(source, model, network, release, variant)
    if listing:
        _list_inputs(loaded, format)
        return

    loaded.require_fitted()
    try:
        factor = _local_factor(loaded, calibrate) if calibrate else None
        if rows is None and not settings:
            if factor is not None:
                print_frame(factor, format)
                return
            raise UsageError(
                "Give a file of rows, or inputs as --set name=value. --list shows the inputs."
            )

        given = with_settings(
            read_rows(rows, list(loaded.fit.units)) if rows else None, settings or []
        )
        if factor is not None:
            given["local_factor"] = factor["local_factor"].iloc[0]
        _warn(loaded, given, settings or [])
        predicted = loaded.predict(given)
    except FitError as error:
        raise UsageError(f"{loaded.file.model}: {error} --list shows its inputs.") from error

    # On a screen, a long list that every row shares is easier to read once.
    shared = "assumed" in predicted and predicted["assumed"].nunique(dropna=False) == 1
    if format == Format.table and shared and (assumed := predicted.pop("assumed").iloc[0]):
        note(f"Not given, and so taken as typical: {assumed}")

    clashes = {name: f"predicted_{name}" for name in predicted if name in given}
    print_frame(pd.concat([given, predicted.rename(columns=clashes)], axis=1), format)


def _load(
    source: str, model: str | None, network: str | None, release: str | None, variant: str | None
) -> LoadedModel:
    from pavecast.release.loaded_model import load_model

    if Path(source).is_dir():
        loaded = _from_release(Path(source), model, network, release)
    elif model or network or release:
        raise UsageError(f"--model, --network and --release need a project, and {source} is none.")
    elif Path(source).suffix and not Path(source).exists():
        raise UsageError(f"There is no model file {source}.")
    else:
        loaded = load_model(source)

    if variant is None:
        return loaded
    return loaded.variants[_choose("--variant", variant, list(loaded.variants))]


def _from_release(
    folder: Path, model: str | None, network: str | None, release: str | None
) -> LoadedModel:
    from pavecast.release.loaded_model import load_model
    from pavecast.release.reader import model_path, open_release

    opened = open_release(folder, release)
    network = _choose("--network", network, opened.networks)
    entry = opened.manifest.networks[network]
    if entry.stale:
        note(f"The last refresh of {network} failed, so its models are from an earlier one.")

    fitted = [name for name, status in entry.models.items() if status.endswith("validated")]
    model = model if model in entry.models else _choose("--model", model, fitted)
    return load_model(opened.path / model_path(network, model))


def _choose(option: str, given: str | None, choices: list[str]) -> str:
    if given in choices or (given is None and len(choices) == 1):
        return given or choices[0]
    if not choices:
        raise UsageError(f"There is nothing for {option} to choose from.")
    opening = f"{option} {given} is unknown. " if given else ""
    raise UsageError(f"{opening}Give {option} as one of: {', '.join(choices)}.")


def _warn(loaded: LoadedModel, rows: pd.DataFrame, settings: list[str]) -> None:
    """Say what would otherwise mislead: simulated data, a weak model, an input with no effect."""
    if loaded.file.simulated:
        note("This model was fitted to simulated data.")
    if loaded.status == "unvalidated":
        note(f"{loaded.file.model} is unvalidated. {loaded.fit.reason}")
    for warning in loaded.fit.warnings:
        note(f"Caution: {warning}")

    known = list(loaded.fit.units)
    set_here = {setting.partition("=")[0].strip() for setting in settings}
    for name in rows.columns.difference(known):
        near = get_close_matches(name, [other for other in known if other not in rows], 1, 0.75)
        if near or name in set_here:
            hint = f" Did you mean `{near[0]}`?" if near else " --list shows them."
            note(f"`{name}` is not among the inputs of {loaded.file.model}.{hint}")


def _local_factor(loaded: LoadedModel, path: Path) -> pd.DataFrame:
    import pandas as pd

    from pavecast.ingest.extracts.small_table import read_rows
    from pavecast.models.lifetime import what_if
    from pavecast.models.lifetime.predictor import KIND
    from pavecast_models.catalogue.local_factor import local_factor

    bounds = ["lower_age_yr", "upper_age_yr", "lower_esal", "upper_esal"]
    surfaces = read_rows(path, [*loaded.fit.units, *bounds])
    if loaded.fit.predictor and loaded.fit.predictor.kind == KIND:
        with loaded.reading():
            found = what_if.local_factor(loaded.fit, surfaces)
    else:
        found = local_factor(loaded.file.model, surfaces)
    note(
        f"Kc is {found.factor:.3g} (95% interval {found.lower:.3g} to {found.upper:.3g}), from "
        f"{found.rows} surfaces, of which {found.events} had cracked."
    )
    return pd.DataFrame([vars(found)]).rename(columns={"factor": "local_factor"})


def _list_published(format: Format) -> None:
    from pavecast_models.catalogue import CATALOGUE

    entries = [(each.name, each.predicts, each.source) for each in CATALOGUE.values()]
    print_rows(["name", "predicts", "source"], entries, format)


def _list_inputs(loaded: LoadedModel, format: Format) -> None:
    fit = loaded.fit
    if format == Format.table:
        for line in (fit.description or fit.reason, *fit.equation, *fit.warnings, ""):
            print(printable(line))

    if inputs := fit.exhibits.get("inputs"):
        print_rows(list(inputs.columns), inputs.rows, format)
    else:
        print_rows(["name", "unit"], fit.units.items(), format)
