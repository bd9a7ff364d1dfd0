// What the roads can be coloured by. For a year, a layer gives each road a value and a class.

// From blue to dark red, by steps in lightness as well as hue, for colour-blind readers.
const RAMP = ["#1f5fa8", "#7db9e3", "#f0c43c", "#dd6b20", "#7a0f1e"];

// Okabe and Ito's colours, for kinds of work.
const KINDS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000"];

const UNKNOWN = "#d3d8de";
const RENEWED = "#7d848d";
const RENEWALS = new Set(["construction", "overlay", "unrecorded_work"]);

function rampColour(place, count) {
  const along = count > 1 ? (place * (RAMP.length - 1)) / (count - 1) : 0;
  const below = Math.min(Math.floor(along), RAMP.length - 2);
  const channels = [1, 3, 5].map((at) => {
    const [low, high] = [RAMP[below], RAMP[below + 1]].map((hex) => parseInt(hex.slice(at, at + 2), 16));
    return Math.round(low + (high - low) * (along - below));
  });
  return `rgb(${channels})`;
}

// The class of roads that have no value comes first, and is drawn beneath the others.
function emptyColouring(network, classes, text) {
  return {
    classes,
    text,
    value: new Float64Array(network.count).fill(NaN),
    place: new Uint16Array(network.count),
    carried: new Uint8Array(network.count),
  };
}

// A measure's classes, best first, and the function that finds a value's place among them.
function gradesOf(measure) {
  const { classes, limits, falling } = measure;
  if (classes.length) {
    const grades = classes.map(([name], place) => ({ label: plain(name), colour: rampColour(place, classes.length) }));
    return { grades, placeOf: (value) => nearestClass(measure, value) };
  }

  let breaks = [...new Set(measure.quantiles.map((value) => Number(value.toPrecision(2))))];
  if (falling) breaks.reverse();
  if (measure.is_chance) breaks = [0.1, 0.25, 0.5, 0.75];
  if (limits) {
    const [good, poor] = limits;
    const [low, high] = measure.range ?? [-Infinity, Infinity];
    const far = poor + (poor - good) / 2;
    breaks = [good, (good + poor) / 2, poor, ...(far > low && far < high ? [far] : [])];
  }

  const [better, worse] = falling ? ["over", "under"] : ["under", "over"];
  const grades = [...breaks, null].map((_, place) => {
    const [from, to] = [breaks[place - 1], breaks[place]].map((value) => figure(measure, value));
    let range = falling ? `${to} to ${from}` : `${from} to ${to}`;
    if (place === 0) range = limits ? `${better} ${to}` : `${to} or ${better}`;
    if (place === breaks.length) range = `${worse} ${from}`;
    if (!limits) return { label: plain(range), colour: rampColour(place, breaks.length + 1) };
    return { label: `${["Good", "Fair", "Fair", "Poor", "Poor"][place]}: ${range}`, colour: RAMP[place] };
  });

  // A value on the limit of good is fair, and so is one on the limit of poor.
  const sign = falling ? -1 : 1;
  function placeOf(value) {
    let place = limits && value === breaks[0] ? 1 : 0;
    while (place < breaks.length && sign * value > sign * breaks[place]) place++;
    return place;
  }
  return { grades, placeOf };
}

// The year of each road's first planned work, where that covers most of it.
function firstTreated(network, scenario) {
  network.treated ??= new Map();
  if (!network.treated.has(scenario)) {
    const years = new Float64Array(network.count).fill(Infinity);
    if (network.plan) {
      const { road, year, share, scenario: scenarios } = network.plan.works;
      road.forEach((own, row) => {
        if (scenarios[row] === scenario && share[row] >= 0.5) years[own] = Math.min(years[own], year[row]);
      });
    }
    network.treated.set(scenario, years);
  }
  return network.treated.get(scenario);
}

function renewedBetween(network, road, after, until) {
  const { day, kind, share } = network.works;
  const starts = startsOf(network.works, network.count);
  for (let row = starts[road]; row < starts[road + 1]; row++) {
    if (day[row] > after && day[row] <= until && share[row] >= 0.5 && RENEWALS.has(kind[row])) return true;
  }
  return false;
}

function measureLayer(network, measure) {
  return {
    id: `measure:${measure.name}`,
    label: measure.label,
    measure,
    title: () => titleOf(measure),
    caption(year) {
      if (year <= network.base_year) {
        return measure.surveys ? `Each road's last survey by ${year}.` : "This is only forecast: choose a later year.";
      }
      if (!measure.forecasts) return "This measure is not forecast: choose an earlier year.";
      if (state.scenario === NO_WORK) return "The forecast, if no work is done.";
      if (network.knowsAfterWork(measure, year)) return "The forecast, with this scenario's work.";
      return `The forecast of the roads that are still untreated, under a plan to ${network.plan.last_year}.`;
    },
    colouring(year, roads = network.all) {
      const isPast = year <= network.base_year;
      const { grades, placeOf } = gradesOf(measure);
      const classes = [
        { label: isPast ? "No recent survey" : "No forecast", colour: UNKNOWN, minor: true },
        { label: isPast ? "Resurfaced since its survey" : "Treated by then", colour: RENEWED, minor: true },
        ...grades,
      ];
      const found = emptyColouring(network, classes, (road) => {
        if (found.place[road] === 1) return isPast ? "resurfaced" : "treated";
        return figure(measure, found.value[road]);
      });

      const treated = firstTreated(network, state.scenario);
      const [today, lastYear, oldest] = [year, year - 1, year - network.recent_years].map(lastDayOf);
      for (const road of roads) {
        let value = NaN;
        if (isPast) {
          const row = network.lastSurvey(measure, road, today);
          const day = row < 0 ? -Infinity : measure.surveys.day[row];
          found.carried[road] = day <= lastYear;
          if (day <= oldest) continue;
          if (day <= lastYear && renewedBetween(network, road, day, today)) found.place[road] = 1;
          else value = measure.surveys.value[row];
        } else if (treated[road] <= year && !network.knowsAfterWork(measure, year)) {
          found.place[road] = 1;
        } else {
          value = network.afterWork(measure, state.scenario, road, year);
        }
        found.value[road] = value;
        if (!Number.isNaN(value)) found.place[road] = 2 + placeOf(value);
      }
      return found;
    },
  };
}

function lifeLayer(network) {
  const spans = ["Over 10 years", "5 to 10 years", "2 to 5 years", "Within 2 years", "Past a trigger"];
  return {
    id: "life",
    label: "Remaining life",
    firstYear: network.base_year,
    title: () => "Life left (years)",
    caption: (year) => `Years from ${Math.max(year, network.base_year)} until a trigger is as likely as not to be passed.`,
    colouring(year, roads = network.all) {
      const { life, outcome } = network.roads;
      const classes = [
        { label: "No forecast", colour: UNKNOWN, minor: true },
        { label: "Treated by then", colour: RENEWED, minor: true },
        { label: `Not due by ${network.last_year}`, colour: "#0b2545", minor: true },
        ...spans.map((label, place) => ({ label, colour: RAMP[place] })),
      ];
      const words = [BLANK, "treated", `over ${network.last_year - Math.max(year, network.base_year)}`];
      const found = emptyColouring(network, classes, (road) => words[found.place[road]] ?? fixed(found.value[road], 1));

      const treated = firstTreated(network, state.scenario);
      for (const road of roads) {
        const left = Math.max(life[road] - Math.max(year - network.base_year, 0), 0);
        if (treated[road] <= year) {
          found.place[road] = 1;
        } else if (outcome[road] !== null) {
          const isPast = outcome[road] === "past_trigger" || (left === 0 && year > network.base_year);
          found.value[road] = Number.isNaN(left) ? Infinity : left;
          found.place[road] = Number.isNaN(left) ? 2 : 3 + (left <= 10) + (left <= 5) + (left <= 2) + isPast;
        }
      }
      return found;
    },
  };
}

function workLayer(network) {
  const namesIn = (column) => [...new Set(column)].sort();
  const recorded = ["overlay", "construction", "surface_treatment", "unrecorded_work", "maintenance"];
  const treatments = network.plan ? namesIn(network.plan.works.treatment) : [];
  return {
    id: "work",
    label: network.plan ? "Work, planned and done" : "Work done",
    title: () => "Work",
    caption(year) {
      if (year <= network.base_year || !network.plan) return `Work recorded in ${year}, or shown by the surveys.`;
      return `Work planned for ${year}. ${scenarioName(state.scenario)}.`;
    },
    colouring(year, roads = network.all) {
      const isPlan = year > network.base_year && network.plan;
      const names = isPlan ? treatments : recorded;
      const classes = [
        { label: isPlan ? "None planned" : "None", colour: UNKNOWN },
        { label: "In another year", colour: "#98a3b0", minor: true },
        ...names.map((name, place) => ({ label: plain(name), colour: KINDS[place % KINDS.length], minor: true })),
      ];
      const found = emptyColouring(network, classes, (road) => (found.place[road] > 1 ? classes[found.place[road]].label : BLANK));

      const { works } = isPlan ? network.plan : network;
      const [after, until] = [year - 1, year].map(lastDayOf);
      for (const road of roads) {
        const rows = isPlan ? network.planned(road, state.scenario) : network.rowsOf(works, road);
        const due = rows.filter((row) => (isPlan ? works.year[row] === year : works.day[row] > after && works.day[row] <= until));
        if (due.length) {
          const place = Math.min(...due.map((row) => names.indexOf((isPlan ? works.treatment : works.kind)[row])));
          found.value[road] = place;
          found.place[road] = 2 + place;
        } else if (isPlan && rows.length) {
          found.place[road] = 1;
        }
      }
      return found;
    },
  };
}

function layersOf(network) {
  const layers = network.measures.map((measure) => measureLayer(network, measure));
  if (network.ranked || !layers.length) layers.push(lifeLayer(network));
  if (network.plan || network.works.road.length) layers.push(workLayer(network));
  return layers;
}
