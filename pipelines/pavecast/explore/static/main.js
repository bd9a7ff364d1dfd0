// Join the controls to the state, and draw the page from it.

const opened = new Map();
const VIEWS = ["map", "route", "routes"];

async function showNetwork() {
  const number = byId("network").value;
  if (!opened.has(number)) opened.set(number, Network.open(number));
  const network = await opened.get(number);
  if (number !== byId("network").value) return;

  const scenarios = new Set([NO_WORK, ...(network.plan?.years.map((row) => row.scenario) ?? [])]);
  const inOrder = [...new Set([...SCENARIOS.keys(), ...scenarios])].filter((name) => scenarios.has(name));
  const layers = layersOf(network);
  Object.assign(state, {
    network,
    layers,
    layer: layers[0],
    scenario: scenarios.has("budget") ? "budget" : NO_WORK,
    year: network.base_year,
    road: null,
    line: network.lines.reduce((most, line) => (line.roads.length > most.roads.length ? line : most), network.lines[0]),
    classes: new Set(),
    map: network.shapes && new RoadMap(network),
    strips: new Strips(network),
    table: new RoadTable(network),
  });

  setOptions(byId("layer"), layers.map((layer) => [layer.id, layer.label]));
  setOptions(byId("scenario"), inOrder.map((name) => [name, scenarioName(name)]));
  setOptions(byId("line"), network.lines.map((line, place) => [place, line.name]));
  Object.assign(byId("year"), { min: network.first_year, max: network.last_year, disabled: network.first_year === network.last_year });
  byId("notes").replaceChildren(...network.notes.map((note) => element("p", {}, note)));
  if (state.map) followPointer(byId("map"), state.map);
  followPointer(byId("strip"), state.strips);

  const hasRoutes = network.lines.length > 0;
  const present = {
    page: true,
    status: false,
    simulated: network.simulated,
    stale: network.stale,
    stage: state.map || hasRoutes,
    "scenario-label": network.plan,
    "show-map": state.map,
    "show-route": hasRoutes,
    "show-routes": hasRoutes,
  };
  for (const [id, isPresent] of Object.entries(present)) byId(id).hidden = !isPresent;
  document.querySelector("main").classList.toggle("table-only", !present.stage);

  showView(state.map ? "map" : hasRoutes ? "route" : null);
  setTimeout(() => network.decodeMeanwhile(), 100);
}

function showView(view) {
  state.view = view;
  state.strips.span = null;
  for (const name of VIEWS) byId(`show-${name}`).setAttribute("aria-pressed", name === view);
  byId("map-frame").hidden = view !== "map";
  byId("strip-frame").hidden = view === "map";
  byId("strip-frame").scrollTop = 0;
  byId("line").hidden = view !== "route";
  draw();
}

function chooseRoad(road, fromTable = false) {
  const line = state.network.lineOf[road] ?? state.line;
  if (line !== state.line || fromTable) state.strips.span = null;
  if (fromTable) state.map?.reveal(road);
  Object.assign(state, { road, line });
  draw();

  byId("panel").scrollTop = 0;
  if (fromTable && matchMedia("(max-width: 860px)").matches) byId("panel").scrollIntoView();
}

// The map and the strip chart follow what the table finds.
function filtersChanged() {
  const { table, network, map } = state;
  table.match();
  if (!state.line?.roads.some((road) => table.matches[road])) {
    state.line = network.lineOf[table.matches.indexOf(1)] ?? state.line;
    state.strips.span = null;
  }
  colour();
  map?.fitShown();
  draw();
}

function colour() {
  const { classes, place } = (state.colouring = state.layer.colouring(state.year));
  const chosen = classes.map(({ label }) => state.classes.has(label));
  const anyClass = !chosen.includes(true);
  state.shown = state.table.matches.map((matches, road) => matches && (anyClass || chosen[place[road]]));
}

function keepingFocus(action) {
  const focused = document.activeElement?.id;
  action();
  if (focused) byId(focused)?.focus({ preventScroll: true });
}

function draw() {
  const { network, year, road } = state;
  colour();
  byId("year").value = year;
  byId("year-shown").value = year;
  byId("year-kind").textContent = year > network.base_year ? "forecast" : "surveyed";
  byId("scenario").value = state.scenario;
  byId("line").value = network.lines.indexOf(state.line);
  byId("caption").textContent = caption();

  keepingFocus(() => {
    drawLegend();
    state.table.draw();
    byId("panel").replaceChildren(element("div", {}, road === null ? networkPanel(network) : roadPanel(network, road)));
  });
  drawStage();
}

function caption() {
  const { network, layer, line, map, view } = state;
  if (view === "route") {
    const laidOut = line.located ? "" : " With no chainage, sections lie end to end in the order of their ids.";
    return `${layer.title()}, by distance and year. Scroll to zoom.${laidOut}`;
  }
  const undrawn = view === "map" && map.undrawn ? ` ${fixed(map.undrawn)} of ${fixed(network.count)} have no geometry, and are in the table.` : "";
  return `${layer.title()}. ${layer.caption(state.year)}${undrawn}`;
}

// Each class with its share of the roads that the search and filters leave.
function drawLegend() {
  const { network, colouring, table } = state;
  const sizes = colouring.classes.map(() => 0);
  const lengths = network.roads.length_km;
  for (const road of network.all) {
    if (table.matches[road]) sizes[colouring.place[road]] += network.hasLengths ? lengths[road] : 1;
  }

  const total = sizes.reduce((sum, size) => sum + size) || 1;
  const entries = colouring.classes.map(({ label, colour: shade, minor }, place) => {
    const isChosen = state.classes.has(label);
    if (minor && !sizes[place] && !isChosen && state.view !== "route") return null;

    function onclick() {
      if (!state.classes.delete(label)) state.classes.add(label);
      draw();
    }
    const percent = (100 * sizes[place]) / total;
    const share = element("span", { class: "muted" }, ` (${percent && percent < 1 ? "<1" : fixed(percent)}%)`);
    const title = `Share of the ${network.hasLengths ? "length" : "roads"}. Click to show only these.`;
    return element("button", { id: `class-${place}`, title, "aria-pressed": isChosen, onclick }, swatch(shade), label, share);
  });
  byId("legend").replaceChildren(...[...entries.slice(2), entries[1], entries[0]].filter(Boolean));
}

function drawStage() {
  if (state.view) (state.view === "map" ? state.map : state.strips).draw();
}

// However many events come between two frames, the page is drawn once.
function oncePerFrame(action) {
  let waiting = false;
  return () => {
    if (waiting) return;
    waiting = true;
    requestAnimationFrame(() => {
      waiting = false;
      action();
    });
  };
}

const drawStageSoon = oncePerFrame(drawStage);

function chooseLayer(id) {
  const { network } = state;
  const layer = (state.layer = state.layers.find((each) => each.id === id));
  state.classes.clear();

  // Move to a year in which it has something to show.
  const isAhead = layer.measure ? !layer.measure.surveys : id === "work" && state.scenario !== NO_WORK;
  if (isAhead) state.year = Math.min(Math.max(state.year, network.base_year + 1), network.last_year);
  if (layer.measure && !layer.measure.forecasts) state.year = Math.min(state.year, network.base_year);
  state.year = Math.max(state.year, layer.firstYear ?? 0);
}

function showFailure(error) {
  byId("status").hidden = false;
  byId("status").textContent = `This page could not be opened (${error.message}). It needs a browser of 2023 or later, and the whole file.`;
  throw error;
}

function start() {
  const choices = {
    units: (value) => {
      state.units = value;
      state.classes.clear();
    },
    layer: chooseLayer,
    scenario: (value) => (state.scenario = value),
    year: (value) => (state.year = Number(value)),
    line: (value) => {
      state.line = state.network.lines[value];
      state.strips.span = null;
    },
  };
  for (const [id, choose] of Object.entries(choices)) {
    byId(id).oninput = () => {
      choose(byId(id).value);
      if (state.network) draw();
    };
  }

  const moves = { in: (map) => map.zoom(2), out: (map) => map.zoom(0.5), fit: (map) => map.fitShown() };
  for (const [name, move] of Object.entries(moves)) {
    byId(`zoom-${name}`).onclick = () => {
      move(state.map);
      drawStage();
    };
  }

  for (const view of VIEWS) byId(`show-${view}`).onclick = () => showView(view);
  byId("network").onchange = () => showNetwork().catch(showFailure);
  byId("search").oninput = filtersChanged;
  byId("previous").onclick = () => state.table.turn(-1);
  byId("next").onclick = () => state.table.turn(1);
  byId("strip-frame").onscroll = drawStageSoon;
  new ResizeObserver(drawStageSoon).observe(byId("stage"));

  state.units = byId("units").value;
  showNetwork().catch(showFailure);
}

start();
