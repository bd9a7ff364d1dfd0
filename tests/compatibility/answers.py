"""What a stored project gives: the contents of its views, and its models' answers."""

from pavecast import load_model, open_release
from tests.compatibility.what_ifs import FORECASTERS, PUBLISHED, fits, plain, what_ifs
from tests.projects import pavecast

SECTIONS_KEPT = 4


def column_types(release, view):
    described = release.query(f"FROM (DESCRIBE {view})")
    return dict(zip(described["column_name"], described["column_type"], strict=True))


def digest(release, view, columns):
    """The count of rows, and a hash of these columns that does not depend on the rows' order."""
    cells = ", ".join(f"""coalesce("{name}"::VARCHAR, '?')""" for name in columns)
    found = release.query(
        "SELECT count(*), md5(coalesce(string_agg(line, chr(10) ORDER BY line), '')) "
        f"FROM (SELECT concat_ws('|', {cells}) AS line FROM {view})"
    )
    return [int(found.iloc[0, 0]), found.iloc[0, 1]]


def totals(forecast):
    """Of every section, by measure and basis: rows, then the sums of each column."""
    groups = forecast.groupby(["measure", "basis"])
    columns = ["mean", "lower", "upper", "extrapolated"]
    return {
        "/".join(key): [len(rows), *(float(rows[name].sum()) for name in columns)]
        for key, rows in groups
    }


def estimates(model):
    table = model.params.rename("estimate").to_frame().assign(std_error=model.std_errors.to_numpy())
    return plain(table.reset_index())


def fit_answers(release, key, model):
    found = {"status": model.status, "estimates": estimates(model)}
    for case, rows in what_ifs(release, key, model).items():
        found[f"{case} rows"] = rows
        found[f"{case} predicted"] = plain(model.predict(rows))

    # A variant that is not validated may have no baseline to forecast from.
    forecasts = key.split("/")[1] in FORECASTERS or key.endswith("_forecast")
    if forecasts and (model.status == "validated" or model.fit.baseline or model.fit.measure):
        forecast = model.forecast(release)
        sections = forecast["section_id"].unique()
        kept = sections[:: max(1, len(sections) // SECTIONS_KEPT)][:SECTIONS_KEPT]
        found["forecast"] = plain(forecast[forecast["section_id"].isin(kept)])
        found["forecast totals"] = totals(forecast)
    return found


def project_answers(folder):
    with open_release(folder) as release:
        columns = {view: column_types(release, view) for view in release.views}
        return {
            "releases": pavecast("releases", folder, "--format", "json").json,
            "views": {
                view: {"columns": types, "digest": digest(release, view, types)}
                for view, types in columns.items()
            },
            "fits": {key: fit_answers(release, key, fit) for key, fit in fits(release).items()},
        }


def equation_answers(files):
    """Of the published equations, and of model files from `pavecast design --save`."""
    asked = {name: (load_model(name), rows) for name, rows in PUBLISHED.items()}
    asked |= {path.name: (load_model(path), PUBLISHED["aasho"]) for path in files}
    return {
        name: {
            "inputs": list(model.fit.units),
            "estimates": estimates(model),
            "rows": rows,
            "predicted": plain(model.predict(rows)),
        }
        for name, (model, rows) in asked.items()
    }
