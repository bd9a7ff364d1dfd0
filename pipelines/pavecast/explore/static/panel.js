// The panel at the side: the chosen road's story, or else the network's.

const small = (...text) => element("p", { class: "small" }, text);
const headline = (value, meaning) => element("div", {}, element("b", {}, value), meaning);
const part = (title, id, ...content) => element("section", { id }, element("h3", {}, title), content);
const bullets = (items) => element("ul", {}, items.map((item) => element("li", {}, item)));

// Days since 1970 as years, with the middle of each year at its number.
const yearAt = (day) => 1969.5 + day / 365.25;

function smallTable(headings, rows) {
  const line = (tag, cells) => element("tr", {}, cells.map((cell, place) => element(tag, { class: place ? "n" : null }, cell)));
  return element("table", {}, element("thead", {}, line("th", headings)), element("tbody", {}, rows.map((cells) => line("td", cells))));
}

// It stays open or shut as the panel is drawn again.
function folded(id, title, content) {
  return element("details", { id, open: byId(id)?.open ? "" : null }, element("summary", {}, title), content);
}

function forecastYears(network) {
  return Array.from({ length: network.last_year - network.base_year }, (_, ahead) => network.base_year + 1 + ahead);
}

function roadPanel(network, road) {
  const { roads } = network;
  const { measure: leading } = state.layer;
  const measures = [...network.measures].sort((one, other) => (other === leading) - (one === leading));
  const facts = [
    network.lineOf[road] && `Route ${network.lineOf[road].name}`,
    roads.end_km[road] > roads.begin_km[road] && `${distance(roads.begin_km[road])} to ${distance(roads.end_km[road])} ${lengthUnit()}`,
    roads.length_km[road] > 0 && `${distance(roads.length_km[road])} ${lengthUnit()} long`,
    roads.sections[road] > 1 && counted(roads.sections[road], "section"),
    roads.region[road] && `Region ${roads.region[road]}`,
    roads.pavement_type[road] && plain(roads.pavement_type[road]),
    roads.aadt[road] > 0 && `AADT ${fixed(roads.aadt[road])}`,
    ...network.further.map((name, number) => roads[`further_${number}`][road] && `${plain(name)}: ${roads[`further_${number}`][road]}`),
  ];
  const findings = network.rowsOf(network.findings, road).map((row) => network.findings.text[row]);

  return [
    element("button", { class: "close", id: "close", onclick: () => chooseRoad(null) }, "Close"),
    element("h2", {}, roads.id[road]),
    small(facts.filter(Boolean).join(" \u00b7 ")),
    roads.outcome[road] !== null && lifePart(network, road),
    state.scenario !== NO_WORK && planPart(network, road),
    findings.length > 0 && part("Findings", "findings", bullets(findings)),
    measures.map((measure) => measurePart(network, measure, road)),
    small("Dots are surveys. Blue is the forecast with no work, in its 90% band, and orange is with planned work. Red dashes are the trigger, or the limit of poor. Upright lines are work, dotted if planned."),
    workPart(network, road),
  ];
}

function lifePart(network, road) {
  const { life, life_lower, life_upper, outcome, governing_measure, rank, work_probability, work_year, not_forecast } = network.roads;
  const labelOf = (name) => network.labelOf(name);
  const governing = governing_measure[road] && labelOf(governing_measure[road]);
  const sentence = {
    past_trigger: `${governing} is past its trigger for work.`,
    within_horizon: `${governing} is as likely as not to pass its trigger by ${work_year[road]}.`,
    beyond_horizon: `No trigger is likely to be passed by ${network.last_year}.`,
  }[outcome[road]];
  const [lower, upper] = [life_lower, life_upper].map((column) => lifeText(network, column[road]));

  return element(
    "section",
    { id: "life" },
    element(
      "div",
      { class: "figures" },
      headline(lifeText(network, life[road]), `years of life${lower === upper ? "" : ` (${lower} to ${upper})`}`),
      work_probability[road] >= 0 && headline(chance(work_probability[road]), `chance of need in ${network.priority_years} years`),
      headline(fixed(rank[road]), `rank, of ${fixed(network.ranked)}`),
    ),
    element("p", {}, sentence),
    not_forecast[road] && small(`Not forecast, so the life may be shorter: ${not_forecast[road].split(",").map(labelOf).join("; ")}.`),
  );
}

const ofLength = (share) => (share < 0.995 ? `, on ${fixed(100 * share)}% of its length` : "");

function planPart(network, road) {
  const { works, waiting } = network.plan;

  const entries = network.planned(road, state.scenario).map((row) => ({
    year: works.year[row],
    title: plain(works.treatment[row]),
    text: `${ofLength(works.share[row])}, costing ${fixed(works.cost[row])}. ${works.reason[row] ?? ""}`,
  }));
  for (const row of network.rowsOf(waiting, road)) {
    if (waiting.scenario[row] === state.scenario) entries.push({ year: waiting.year[row], title: "It is past a trigger, and waits. ", text: waiting.reason[row] });
  }
  const items = entries.sort((a, b) => a.year - b.year).map(({ year, title, text }) => [element("b", {}, `${year}: ${title}`), text]);
  return part(scenarioName(state.scenario), "plan", items.length ? bullets(items) : element("p", {}, "No work is planned here."));
}

function measurePart(network, measure, road) {
  const { surveys, forecasts } = measure;
  const rows = network.rowsOf(surveys, road);
  const at = (which, year) => network.forecast(measure, which, road, year);
  const years = forecastYears(network).filter((year) => !Number.isNaN(at("mean", year)));
  if (!rows.length && !years.length) return null;

  const planned = (year) => network.afterWork(measure, state.scenario, road, year);
  const planYears = years.filter((year) => network.knowsAfterWork(measure, year));
  const changed = planYears.filter((year) => planned(year) !== at("mean", year));

  const done = network.rowsOf(network.works, road).filter((row) => network.works.kind[row] !== "maintenance");
  const chart = yearChart({
    title: titleOf(measure),
    factor: measure.units[state.units].factor,
    classes: measure.classes,
    dots: rows.map((row) => [yearAt(surveys.day[row]), surveys.value[row]]),
    lines: [
      { points: changed.length ? planYears.map((year) => [year, planned(year)]) : [], colour: KINDS[1] },
      { points: years.map((year) => [year, at("mean", year)]) },
    ],
    band: years.map((year) => [year, at("lower", year), at("upper", year)]),
    level: measure.trigger ?? measure.limits?.[1] ?? null,
    marks: [
      ...done.map((row) => ({ year: yearAt(network.works.day[row]) })),
      ...network.planned(road, state.scenario).map((row) => ({ year: network.plan.works.year[row], planned: true })),
    ],
  });

  const when = (row) => dateText(surveys.day[row], surveys.precision[row]);
  const interval = (year) => `${figure(measure, at("lower", year))} to ${figure(measure, at("upper", year))}`;
  const seen = network.lastSurvey(measure, road, lastDayOf(state.year));
  const said = [
    seen >= 0 && `${amount(measure, surveys.value[seen])} in its survey of ${when(seen)}.`,
    years.includes(state.year) && `${amount(measure, at("mean", state.year))} in ${state.year} with no work (${interval(state.year)}).`,
    changed.includes(state.year) && `${amount(measure, planned(state.year))} with the planned work.`,
  ];
  const cautions = [
    forecasts?.basis[road] === "baseline" && "The forecast rests on a plain baseline.",
    forecasts?.extrapolated_from[road] > 0 && `From ${forecasts.extrapolated_from[road]} it lies beyond the data that the model saw.`,
    years.length > 0 && network.roads.sections[road] > 1 && "The band is the mean of its sections' bands.",
  ];
  const numbers = [
    ...rows.map((row) => [when(row), figure(measure, surveys.value[row]), surveys.copied[row] ? "copied forward" : "surveyed"]),
    ...years.map((year) => [String(year), figure(measure, at("mean", year)), interval(year)]),
  ];

  return part(
    titleOf(measure),
    `measure-${measure.name}`,
    element("p", {}, said.filter(Boolean).map(capitalised).join(" ")),
    chart,
    small(cautions.filter(Boolean).join(" ")),
    folded(`numbers-${measure.name}`, "The numbers", smallTable(["When", "Value", "90% interval"], numbers)),
  );
}

function workPart(network, road) {
  const { when, kind, thickness_mm, material, share } = network.works;
  const items = network.rowsOf(network.works, road).map((row) => {
    const details = [plain(kind[row]), thickness_mm[row] > 0 && thickness(thickness_mm[row]), material[row]];
    return `${when[row]}: ${details.filter(Boolean).join(", ")}${ofLength(share[row])}`;
  });
  return part("Work done", "works", items.length ? bullets(items) : element("p", {}, "None is recorded."));
}

function networkPanel(network) {
  const measure = state.layer.measure ?? network.measures[0];
  const warnings = network.warnings.map(({ message, remedy }) => [message, remedy && small(remedy)]);
  return [
    element("h2", {}, network.name),
    small("Choose a road to see its surveys, work and forecast."),
    measure && outlookPart(network, measure),
    state.scenario !== NO_WORK && spendingPart(network),
    warnings.length > 0 && folded("warnings", `What is wrong with the data: ${counted(warnings.length, "warning")}`, bullets(warnings)),
  ];
}

function outlookPart(network, measure) {
  const rowsOf = (scenario) => network.outlook.filter((row) => row.measure === measure.name && row.scenario === scenario);
  const [surveyed, untreated, ahead] = ["surveyed", NO_WORK, state.scenario].map(rowsOf);
  if (!surveyed.length && !untreated.length) return null;

  const hasTrend = surveyed.length + untreated.length > 1;
  function chartOf(title, name, lower, upper, options) {
    const points = (rows) => rows.map((row) => [row.year, row[name]]);
    const lines = [{ points: points(untreated), faint: state.scenario !== NO_WORK }];
    if (state.scenario !== NO_WORK) lines.push({ points: points(ahead) });
    const chart = yearChart({ title, dots: points(surveyed), lines, band: ahead.map((row) => [row.year, row[lower], row[upper]]), ...options });
    return hasTrend && chart && [element("h3", {}, title), chart];
  }

  const isPast = state.year <= network.base_year;
  const now = (isPast ? surveyed : ahead).find((row) => row.year === state.year);
  const grades = now?.poor_pct === null ? [] : ["good", "fair", "poor"];
  const figures = now && [headline(figure(measure, now.mean), "mean"), grades.map((grade) => headline(`${fixed(now[`${grade}_pct`], 1)}%`, grade))];
  const byChance = grades.length ? " Each road counts by its chance of being in a class, so these differ from the colours' shares." : "";
  const basis = isPast ? "Of the length surveyed in that year." : `By length.${byChance}`;
  return part(
    `${titleOf(measure)}, ${state.year}`,
    "outlook",
    now ? [element("div", { class: "figures" }, figures), small(basis)] : small("The network has no figure for this year."),
    chartOf("Share of the network that is poor (%)", "poor_pct", "poor_lower_pct", "poor_upper_pct"),
    chartOf("The network's mean", "mean", "mean_lower", "mean_upper", { factor: measure.units[state.units].factor, classes: measure.classes }),
    hasTrend && small(state.scenario === NO_WORK ? "Dots are surveys, and the line is the forecast with no work." : "Dots are surveys. The line is this scenario, and the dashes are no work."),
  );
}

function spendingPart(network) {
  const years = network.plan.years.filter((row) => row.scenario === state.scenario);
  const rows = years.map((row) => [String(row.year), ...[row.budget, row.spent, row.backlog].map(money)]);
  const notes = network.plan.notes.map(({ message }) => small(message));
  return part("Spending", "spending", smallTable(["Year", "Budget", "Spent", "Backlog"], rows), notes);
}
