// Strip charts, with distance across: one route with a row a year, or one year with a row a route.

const AXIS_PX = 24;
const ROUTE_ROW_PX = 16;

class Strips {
  constructor(network) {
    this.network = network;
    this.span = null; // the distances in sight, once zoomed
  }

  get scrolls() {
    return state.view === "routes";
  }

  layOut(width, height) {
    const { network } = this;
    if (this.scrolls) {
      const lines = network.lines.filter((line) => line.roads.some((road) => state.shown[road]));
      this.rows = lines.map((line) => ({ label: line.name, line, year: state.year, from: line.low }));
      this.whole = [0, lines.reduce((most, line) => Math.max(most, line.high - line.low), 0.001)];
      this.rowHeight = Math.min(Math.max((height - AXIS_PX) / lines.length, ROUTE_ROW_PX), 36);
    } else {
      this.rows = [];
      for (let year = state.layer.firstYear ?? network.first_year; year <= network.last_year; year++) {
        this.rows.push({ label: String(year), line: state.line, year, from: 0 });
      }
      this.whole = [state.line.low, state.line.high];
      this.rowHeight = Math.min((height - AXIS_PX - 2) / this.rows.length, 60);
    }

    const longest = this.rows.reduce((most, row) => Math.max(most, row.label.length), 0);
    this.left = Math.min(24 + 7 * longest, width / 3);
    this.width = width - this.left - 14;
    byId("strip-room").style.height = `${Math.max(AXIS_PX + this.rows.length * this.rowHeight - height, 0)}px`;
    this.top = AXIS_PX - byId("strip-frame").scrollTop;
  }

  across(km) {
    const [low, high] = this.span ?? this.whole;
    return this.left + ((km - low) / (high - low)) * this.width;
  }

  kmAt(x) {
    const [low, high] = this.span ?? this.whole;
    return low + ((x - this.left) / this.width) * (high - low);
  }

  colouringOf(row) {
    return row.year === state.year ? state.colouring : state.layer.colouring(row.year, row.line.roads);
  }

  draw() {
    const { context, width, height } = prepared(byId("strip"));
    this.layOut(width, height);

    context.textBaseline = "middle";
    this.rows.forEach((row, place) => {
      const top = this.top + place * this.rowHeight;
      if (top + this.rowHeight > AXIS_PX && top < height) this.drawRow(context, row, top);
    });
    if (!this.scrolls) this.markYears(context);
    this.drawAxis(context, width);
  }

  drawRow(context, row, top) {
    const { begin, end } = this.network;
    const { classes, place, carried } = this.colouringOf(row);
    const depth = this.rowHeight - (this.scrolls ? 3 : this.rowHeight > 6);

    // Where several roads share a pixel, the worst is seen.
    const roads = row.line.roads.filter((road) => place[road] || !carried[road] || this.scrolls);
    for (const road of roads.sort((one, other) => place[one] - place[other])) {
      const left = Math.max(Math.round(this.across(begin[road] - row.from)), this.left);
      const right = Math.min(Math.round(this.across(end[road] - row.from)), this.left + this.width);
      if (right < left) continue;

      // In a year without its own survey, a road is drawn thin.
      const inset = carried[road] && !this.scrolls ? depth / 3 : 0;
      context.fillStyle = state.shown[road] ? classes[place[road]].colour : FADED;
      context.fillRect(left, Math.round(top + inset), Math.max(right - left, 1), Math.max(Math.round(depth - 2 * inset), 1));
    }

    if (this.network.lineOf[state.road] === row.line) {
      context.fillStyle = "#000";
      for (const [km, offset] of [[begin[state.road], -2], [end[state.road], 0]]) {
        const x = Math.round(this.across(km - row.from));
        if (x >= this.left - 1) context.fillRect(x + offset, top, 2, this.rowHeight + 0.5);
      }
    }

    if (this.rowHeight >= 12 || row.year % 5 === 0) {
      Object.assign(context, { fillStyle: "#5b6775", textAlign: "right" });
      context.fillText(row.label, this.left - 12, top + depth / 2, this.left - 14);
    }
  }

  // An arrow at the slider's year, and a line where the forecasts begin.
  markYears(context) {
    const topOf = (year) => this.top + (year - this.rows[0].year) * this.rowHeight;
    const middle = topOf(state.year + 0.5);
    context.fillStyle = "#000";
    if (state.year >= this.rows[0].year) context.fill(new Path2D(`M${this.left - 9} ${middle - 5}l7 5l-7 5z`));
    if (this.network.last_year > this.network.base_year) {
      context.fillRect(this.left, Math.round(topOf(this.network.base_year + 1)) - 1, this.width, 2);
    }
  }

  drawAxis(context, width) {
    context.clearRect(0, 0, width, AXIS_PX - 1);
    Object.assign(context, { fillStyle: "#5b6775", textAlign: "right" });
    if (!this.network.hasLengths) return;

    context.fillText(lengthUnit(), this.left - 16, 10);
    context.textAlign = "center";
    const [low, high] = (this.span ?? this.whole).map((km) => km * lengthFactor());
    for (const tick of ticks(low, high, this.width / 60)) {
      const x = this.across(tick / lengthFactor());
      context.fillText(String(tick), x, 10);
      context.fillRect(Math.round(x), 17, 1, 5);
    }
  }

  showSpan(low, length) {
    const [first, last] = this.whole;
    const kept = Math.min(Math.max(length, 0.05), last - first);
    const start = Math.min(Math.max(low, first), last - kept);
    this.span = kept < last - first ? [start, start + kept] : null;
  }

  pan(across) {
    if (this.span) this.showSpan(this.kmAt(this.left - across), this.span[1] - this.span[0]);
  }

  zoom(factor, x) {
    const [low, high] = this.span ?? this.whole;
    const km = this.kmAt(x);
    this.showSpan(km - (km - low) / factor, (high - low) / factor);
  }

  at(x, y) {
    const { begin, end } = this.network;
    const row = y < AXIS_PX ? undefined : this.rows[Math.floor((y - this.top) / this.rowHeight)];
    if (!row || x < this.left) return { row, road: null };

    const km = this.kmAt(x) + row.from;
    const gap = (road) => Math.max(begin[road] - km, km - end[road], 0);
    const road = row.line.roads.reduce((best, each) => (gap(each) < gap(best) ? each : best));
    return { row, road: gap(road) < this.kmAt(3) - this.kmAt(0) ? road : null };
  }

  describe(x, y) {
    const { row, road } = this.at(x, y);
    if (road === null) return null;
    return `${this.network.roads.id[road]}\n${state.layer.title()}, ${row.year}: ${this.colouringOf(row).text(road)}`;
  }

  // A click on a route's name opens it by year.
  click(x, y) {
    const { row, road } = this.at(x, y);
    if (!row) return;
    if (this.scrolls && x < this.left) {
      state.line = row.line;
      showView("route");
    } else {
      state.year = row.year;
      chooseRoad(road ?? state.road);
    }
  }
}
