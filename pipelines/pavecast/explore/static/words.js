// Numbers and names as a reader should see them, and elements that hold them as text.

const BLANK = "\u2013";
const KM_PER_MILE = 1.609344;
const NO_WORK = "no_work";
const SCENARIOS = new Map([
  [NO_WORK, "No work"],
  ["budget", "The plan, at the budget"],
  ["hold_condition", "Hold today's condition"],
  ["target", "Meet the target"],
  ["unlimited", "Unlimited budget"],
  ["worst_first", "Worst first, at the budget"],
  ["yearly_greedy", "A year at a time, at the budget"],
]);

// What the reader has chosen.
const state = { units: "si" };

const byId = (id) => document.getElementById(id);

// Children that are strings become text, never markup.
function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node[name] = value;
    else if (value !== null) node.setAttribute(name, value);
  }
  node.append(...children.flat(Infinity).filter((child) => child || child === 0));
  return node;
}

const element = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);
const swatch = (colour) => element("i", { class: "swatch", style: `background:${colour}` });

function setOptions(select, options) {
  select.replaceChildren();
  for (const [value, label] of options) select.append(new Option(label, value));
}

const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);
const plain = (name) => capitalised(name.replaceAll("_", " "));

function fixed(value, decimals = 0) {
  if (!Number.isFinite(value)) return BLANK;
  const [whole, fraction] = value.toFixed(decimals).split(".");
  return whole.replace(/\B(?=(\d{3})+$)/g, ",") + (fraction ? `.${fraction}` : "");
}

const money = (value) => (Math.abs(value) >= 1e6 ? `${fixed(value / 1e6, 1)} million` : fixed(value));
const scenarioName = (scenario) => SCENARIOS.get(scenario) ?? plain(scenario);
const counted = (count, noun) => `${fixed(count)} ${noun}${count === 1 ? "" : "s"}`;

// A chance is never rounded to a certainty.
const chance = (share) => (share > 0.99 ? "over 99%" : share < 0.01 ? "under 1%" : `${fixed(100 * share)}%`);

const lengthUnit = () => (state.units === "us" ? "mi" : "km");
const lengthFactor = () => (state.units === "us" ? 1 / KM_PER_MILE : 1);
const distance = (km) => fixed(km * lengthFactor(), km > 0 && km < 0.1 ? 3 : 2);
const thickness = (mm) => (state.units === "us" ? `${fixed(mm / 25.4, 1)} in` : `${fixed(mm)} mm`);

function titleOf(measure) {
  const { unit } = measure.units[state.units];
  return unit ? `${measure.label} (${unit})` : measure.label;
}

function nearestClass({ classes }, value) {
  let nearest = 0;
  for (let place = 1; place < classes.length; place++) {
    if (Math.abs(classes[place][1] - value) < Math.abs(classes[nearest][1] - value)) nearest = place;
  }
  return nearest;
}

function figure(measure, value) {
  const { factor, decimals } = measure.units[state.units];
  if (!measure.classes.length || !Number.isFinite(value)) return fixed(value * factor, decimals);

  const [name, number] = measure.classes[nearestClass(measure, value)];
  if (value === number) return name;
  return name === String(number) ? fixed(value, 1) : `${name} (${fixed(value, 1)})`;
}

function amount(measure, value) {
  const { unit } = measure.units[state.units];
  const gap = unit === "%" || !unit ? "" : " ";
  return Number.isFinite(value) ? figure(measure, value) + gap + unit : BLANK;
}

function dateText(day, precision) {
  return dateOf(day).toISOString().slice(0, { year: 4, month: 7 }[precision] ?? 10);
}

// The least of 1, 2 or 5 times a power of ten that is no smaller than a size.
function roundStep(size) {
  const power = 10 ** Math.floor(Math.log10(size));
  return power * [1, 2, 5, 10].find((step) => step * power >= size);
}

function ticks(low, high, most) {
  const step = roundStep((high - low) / most || 1);
  const found = [];
  for (let count = Math.ceil(low / step); count * step <= high + step * 1e-6; count++) {
    found.push(Number((count * step).toPrecision(12)));
  }
  return found;
}
