// Small charts over the years, for one road or for the network.

const CHART = { width: 368, height: 150, right: 10, top: 8, bottom: 20 };
const INK = "#1d2733";
const BLUE = "#1f5fa8";

const drawn = (tag, attributes, ...children) => fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

// Points are [year, value], and a band's are [year, lower, upper]. `marks` are years of work.
function yearChart({ title, factor = 1, classes = [], dots = [], lines = [], band = [], level = null, marks = [] }) {
  const { network } = state;
  const finite = (points) => points.filter((point) => point.every(Number.isFinite));
  const values = finite([...dots, ...lines.flatMap((line) => line.points), ...band]).flatMap((point) => point.slice(1));
  if (!values.length) return null;

  values.push(...classes.map(([, number]) => number), ...(level === null ? [] : [level]));
  const [least, most] = [Math.min(...values), Math.max(...values)];
  const margin = (most - least) * 0.06 || Math.abs(most) * 0.1 || 1;
  const [low, high] = [least - margin, most + margin];
  const [first, last] = [network.first_year - 0.7, network.last_year + 0.7];

  // Classes run from the best at the top.
  const flipped = classes.length && classes[0][1] < classes.at(-1)[1];
  const left = classes.some(([name]) => name.length > 5) ? 68 : 36;
  const depth = CHART.height - CHART.top - CHART.bottom;
  const x = (year) => left + ((year - first) / (last - first)) * (CHART.width - left - CHART.right);
  const y = (value) => CHART.top + (depth * (flipped ? value - low : high - value)) / (high - low);
  const path = (points) => points.map(([year, value], at) => `${at ? "L" : "M"}${x(year).toFixed(1)} ${y(value).toFixed(1)}`).join("");
  const upright = (year, style) => drawn("path", { d: `M${x(year)} ${CHART.top}v${depth}`, ...style });

  const levels = classes.length ? classes : ticks(low * factor, high * factor, 5).map((tick) => [String(tick), tick / factor]);
  const spread = finite(band);
  const outline = [...spread.map(([year, lower]) => [year, lower]), ...spread.map(([year, , upper]) => [year, upper]).reverse()];
  return drawn(
    "svg",
    { viewBox: `0 0 ${CHART.width} ${CHART.height}`, role: "img", "aria-label": title },
    levels.map(([label, value]) => [
      drawn("path", { d: path([[first, value], [last, value]]), stroke: "#e8ebef" }),
      drawn("text", { x: left - 5, y: y(value) + 4, "text-anchor": "end" }, label),
    ]),
    ticks(first, last, 7).filter(Number.isInteger).map((year) => drawn("text", { x: x(year), y: CHART.height - 5, "text-anchor": "middle" }, String(year))),
    upright(state.year, { stroke: "#f0c43c", "stroke-width": 5, opacity: 0.4 }),
    marks.filter(({ year }) => year >= first && year <= last).map(({ year, planned }) => upright(year, { stroke: "#5b6775", "stroke-dasharray": planned ? "2 3" : null })),
    spread.length > 0 && drawn("path", { class: "band", d: `${path(outline)}Z`, fill: BLUE, opacity: 0.15 }),
    level !== null && drawn("path", { d: path([[first, level], [last, level]]), stroke: RAMP[4], "stroke-dasharray": "5 3" }),
    lines.map(({ points, faint, colour = BLUE }) => drawn("path", { d: path(finite(points)), fill: "none", stroke: faint ? "#98a3b0" : colour, "stroke-width": 2, "stroke-dasharray": faint ? "5 4" : null })),
    finite(dots).map(([year, value]) => drawn("circle", { cx: x(year), cy: y(value), r: 2.6, fill: INK })),
  );
}
