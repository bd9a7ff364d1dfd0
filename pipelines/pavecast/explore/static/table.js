// The table of roads: searching, filtering, sorting and paging.

const PAGE_ROWS = 50;
const FILTERS = { route: "routes", region: "regions", pavement_type: "pavements" };

class RoadTable {
  constructor(network) {
    Object.assign(this, { network, sortBy: network.ranked ? "rank" : "id", descending: false, page: 0 });

    this.filters = [];
    for (const [column, noun] of Object.entries(FILTERS)) {
      const values = [...new Set(network.roads[column])].filter((value) => value !== null).sort(collator.compare);
      if (values.length < 2) continue;
      const select = element("select", { id: `filter-${column}`, "aria-label": `Filter by ${noun}`, onchange: filtersChanged });
      const shown = column === "pavement_type" ? plain : String;
      setOptions(select, [["", `All ${noun}`], ...values.map((value) => [value, shown(value)])]);
      this.filters.push({ column, select });
    }
    byId("filters").replaceChildren(...this.filters.map((filter) => filter.select));
    byId("search").value = "";
    this.match();
  }

  // Mark the roads that have every word of the search, and pass each filter.
  match() {
    const { roads, further, all } = this.network;
    const words = byId("search").value.toLowerCase().split(/\s+/).filter(Boolean);
    if (words.length && !this.texts) {
      const columns = ["id", "route", "region", ...further.map((_, number) => `further_${number}`)];
      this.texts = all.map((road) => columns.map((column) => roads[column][road] ?? "").join("\n").toLowerCase());
    }

    const chosen = this.filters.map(({ column, select }) => [roads[column], select.value]).filter(([, value]) => value);
    this.matches = Uint8Array.from(
      all,
      (road) => chosen.every(([column, value]) => column[road] === value) && words.every((word) => this.texts[road].includes(word)),
    );
    this.page = 0;
  }

  // Each column has a `key` to sort by, which is NaN or null for a blank.
  columns() {
    const { network } = this;
    const { roads } = network;
    const { colouring } = state;
    const text = (name, title) => ({ name, title, key: (road) => roads[name][road], cell: (road) => roads[name][road] });
    const number = (name, title, shown) => ({ ...text(name, title), numeric: true, cell: (road) => shown(roads[name][road]) });
    const firstWork = (road) => network.planned(road, state.scenario)[0];

    const columns = [
      number("rank", "Rank", fixed),
      { ...text("id", network.joined ? "Project" : "Section"), cell: (road) => element("button", {}, roads.id[road]) },
      {
        name: "value",
        title: `${state.layer.title()}, ${state.year}`,
        key: (road) => colouring.value[road],
        cell: (road) => [swatch(colouring.classes[colouring.place[road]].colour), colouring.text(road)],
      },
      {
        name: "life",
        title: "Life (years)",
        numeric: true,
        key: (road) => (roads.outcome[road] === "beyond_horizon" ? Infinity : roads.life[road]),
        cell: (road) => (roads.outcome[road] === null ? BLANK : lifeText(network, roads.life[road])),
      },
      state.scenario !== NO_WORK && {
        name: "plan",
        title: "Planned work",
        key: (road) => network.plan.works.year[firstWork(road)] ?? NaN,
        cell(road) {
          const { year, treatment } = network.plan.works;
          const rows = network.planned(road, state.scenario);
          return rows.map((row) => `${year[row]} ${plain(treatment[row]).toLowerCase()}`).join(", ");
        },
      },
      { ...text("governing_measure", "Life ends by"), cell: (road) => roads.governing_measure[road] && network.labelOf(roads.governing_measure[road]) },
      text("route", "Route"),
      number("begin_km", `From (${lengthUnit()})`, distance),
      number("length_km", `Length (${lengthUnit()})`, distance),
      number("aadt", "AADT", fixed),
      text("region", "Region"),
    ];
    const isKnown = (value) => value !== null && !Number.isNaN(value);
    const hasValues = ({ name }) => name === "life" ? network.ranked : !roads[name] || roads[name].some(isKnown);
    return columns.filter((column) => column && hasValues(column));
  }

  // Blanks come last, whichever way the rest run.
  sorted(column) {
    const keys = this.network.all.map(column.key);
    const known = [];
    const blank = [];
    for (const road of this.network.all) {
      if (state.shown[road]) (keys[road] === null || Number.isNaN(keys[road]) ? blank : known).push(road);
    }
    const compare = typeof keys[known[0]] === "string" ? collator.compare : (one, other) => (one > other) - (one < other);
    const sign = this.descending ? -1 : 1;
    const roads = known.sort((one, other) => sign * compare(keys[one], keys[other])).concat(blank);

    // A search for 12 finds 112 too, but puts 12 first.
    const exact = roads.indexOf(this.network.roads.id.indexOf(byId("search").value.trim()));
    return exact > 0 ? [...roads.splice(exact, 1), ...roads] : roads;
  }

  draw() {
    const columns = this.columns();
    const sorting = columns.find((column) => column.name === this.sortBy) ?? columns[0];
    this.roads = this.sorted(sorting);
    const pages = Math.max(Math.ceil(this.roads.length / PAGE_ROWS), 1);
    this.page = Math.min(this.page, pages - 1);
    const first = this.page * PAGE_ROWS;
    const roads = this.roads.slice(first, first + PAGE_ROWS);

    const align = (column) => (column.numeric ? "n" : null);
    const heading = (column) => {
      const order = column !== sorting ? null : this.descending ? "descending" : "ascending";
      const button = element("button", { id: `sort-${column.name}`, onclick: () => this.sort(column.name) }, column.title);
      return element("th", { class: align(column), "aria-sort": order }, button);
    };
    const row = (road) => {
      const cells = columns.map((column) => element("td", { class: align(column), "data-column": column.name }, column.cell(road)));
      const line = element("tr", { class: road === state.road ? "chosen" : null, onclick: () => chooseRoad(road, true) }, cells);
      line.querySelector("button").id = `road-${road}`;
      return line;
    };
    byId("rows").tHead.replaceChildren(element("tr", {}, columns.map(heading)));
    byId("rows").tBodies[0].replaceChildren(...roads.map(row));

    const range = `${fixed(first + 1)} to ${fixed(first + roads.length)} of ${fixed(this.roads.length)}`;
    byId("count").textContent = roads.length ? range : "No road matches";
    byId("previous").disabled = this.page === 0;
    byId("next").disabled = this.page === pages - 1;
  }

  sort(name) {
    this.descending = name === this.sortBy && !this.descending;
    this.sortBy = name;
    this.turn(-this.page);
  }

  turn(pages) {
    this.page += pages;
    keepingFocus(() => this.draw());
    byId("rows-frame").scrollTop = 0;
  }
}

function lifeText(network, years) {
  return Number.isNaN(years) ? `over ${network.last_year - network.base_year}` : fixed(years, 1);
}
