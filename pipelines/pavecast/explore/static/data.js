// Unpack a network, as packing.py wrote it, and look things up by road.

const DAY_MS = 86400000;
const collator = new Intl.Collator("en", { numeric: true });

const dateOf = (day) => new Date(day * DAY_MS);
const lastDayOf = (year) => Date.UTC(year, 11, 31) / DAY_MS;

async function inflate(base64) {
  const bytes = Uint8Array.fromBase64
    ? Uint8Array.fromBase64(base64)
    : Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0));
  const stream = new DecompressionStream("gzip");
  const writer = stream.writable.getWriter();
  writer.write(bytes);
  writer.close();
  return new Uint8Array(await new Response(stream.readable).arrayBuffer());
}

// A blank is NaN among numbers, and null among texts.
function decodeColumn(bytes, { start, count, stride, sums, blank, decimals, texts }) {
  const values = new Float64Array(count);
  for (let row = 0, at = start; row < count; row++) {
    let code = 0;
    for (let unit = 1, byte = 128; byte > 127; unit *= 128) {
      byte = bytes[at++];
      code += (byte & 127) * unit;
    }
    values[row] = code & 1 ? -(code + 1) / 2 : code / 2;
  }
  for (let pass = 0; pass < sums; pass++) {
    for (let row = stride; row < count; row++) values[row] += values[row - stride];
  }

  const scale = 10 ** decimals;
  for (let row = 0; row < count; row++) {
    values[row] = values[row] ? (values[row] + blank) / scale : NaN;
  }
  return texts ? Array.from(values, (place) => texts[place] ?? null) : values;
}

// Columns are decoded when they are first read, so the page opens before most of them are.
function lazyTable(bytes, columns, waiting) {
  if (!columns) return null;
  const table = {};
  for (const [name, column] of Object.entries(columns)) {
    Object.defineProperty(table, name, {
      configurable: true,
      get() {
        Object.defineProperty(table, name, { value: decodeColumn(bytes, column) });
        return table[name];
      },
    });
    waiting.push(() => table[name]);
  }
  return table;
}

// In a table that is ordered by road, each road's rows run from starts[road] to starts[road + 1].
function startsOf(table, roads) {
  if (!table.starts) {
    table.starts = new Int32Array(roads + 1);
    for (const road of table.road) table.starts[road + 1]++;
    for (let road = 0; road < roads; road++) table.starts[road + 1] += table.starts[road];
  }
  return table.starts;
}

class Network {
  static async open(number) {
    const whole = await inflate(document.getElementById(`data-${number}`).textContent);
    const end = whole.indexOf(10);
    const contents = JSON.parse(new TextDecoder().decode(whole.subarray(0, end)));
    return new Network(contents, whole.subarray(end + 1));
  }

  constructor(contents, bytes) {
    Object.assign(this, contents);
    this.waiting = [];
    const open = (owner, ...names) => {
      for (const name of owner ? names : []) owner[name] = lazyTable(bytes, owner[name], this.waiting);
    };
    open(this, "roads", "works", "findings");
    open(this.shapes, "parts", "points");
    open(this.plan, "works", "waiting");
    for (const measure of this.measures) open(measure, "surveys", "forecasts", "after_work");

    const planned = this.outlook.filter((row) => row.scenario === "budget").map((row) => row.measure);
    for (const measure of this.measures) {
      measure.in_plan = planned.includes(measure.name);
      measure.label = capitalised(measure.label);
    }

    this.count = this.roads.id.length;
    this.all = Array.from({ length: this.count }, (_, road) => road);
    this.joined = this.roads.sections.some((sections) => sections > 1);
    this.hasLengths = this.roads.length_km.every((km) => km >= 0);
    this.layOutLines();
  }

  // Decode what is left a column at a time, so that a first click need not wait for it.
  decodeMeanwhile() {
    if (!this.waiting.length) return;
    this.waiting.shift()();
    setTimeout(() => this.decodeMeanwhile());
  }

  // A line is a route and direction. Where it has no chainage, its roads are laid end to end.
  layOutLines() {
    const { route, direction, begin_km, end_km, length_km } = this.roads;
    const lines = new Map();
    for (const road of this.all) {
      if (route[road] === null) continue;
      const key = JSON.stringify([route[road], direction[road]]);
      const name = [route[road], direction[road]].filter(Boolean).join(" ");
      if (!lines.has(key)) lines.set(key, { name, roads: [] });
      lines.get(key).roads.push(road);
    }

    this.lines = [...lines.values()].sort((one, other) => collator.compare(one.name, other.name));
    this.lineOf = new Array(this.count);
    this.begin = new Float64Array(this.count);
    this.end = new Float64Array(this.count);
    for (const line of this.lines) {
      Object.assign(line, { low: Infinity, high: -Infinity, located: true });
      for (const road of line.roads) {
        const located = end_km[road] > begin_km[road];
        this.lineOf[road] = line;
        this.begin[road] = located ? begin_km[road] : Math.max(line.high, 0);
        this.end[road] = located ? end_km[road] : this.begin[road] + (length_km[road] || 1);
        line.low = Math.min(line.low, this.begin[road]);
        line.high = Math.max(line.high, this.end[road]);
        line.located &&= located;
      }
    }
  }

  labelOf(name) {
    return this.measures.find((measure) => measure.name === name)?.label ?? plain(name);
  }

  rowsOf(table, road) {
    if (!table) return [];
    const starts = startsOf(table, this.count);
    const rows = [];
    for (let row = starts[road]; row < starts[road + 1]; row++) rows.push(row);
    return rows;
  }

  // The row of a road's last survey by a day, or -1.
  lastSurvey({ surveys }, road, day) {
    if (!surveys) return -1;
    const starts = startsOf(surveys, this.count);
    const days = surveys.day;
    let row = starts[road + 1] - 1;
    while (row >= starts[road] && days[row] > day) row--;
    return row >= starts[road] ? row : -1;
  }

  forecast({ forecasts }, part, road, year) {
    return forecasts?.[part][(year - this.base_year - 1) * this.count + road] ?? NaN;
  }

  // A scenario's condition is known only to the end of the plan, and of the measures that it follows.
  knowsAfterWork(measure, year) {
    return this.plan?.is_forecast && measure.in_plan && year <= this.plan.last_year;
  }

  afterWork(measure, scenario, road, year) {
    const mean = measure.after_work?.[scenario]?.[(year - this.base_year - 1) * this.count + road] ?? NaN;
    return Number.isNaN(mean) ? this.forecast(measure, "mean", road, year) : mean;
  }

  planned(road, scenario) {
    const works = this.plan?.works;
    return this.rowsOf(works, road).filter((row) => works.scenario[row] === scenario);
  }
}
