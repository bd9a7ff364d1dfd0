// The map: the roads on a canvas, in Mercator's projection, with no tiles beneath them.

const EQUATOR_KM = 40075;
const REACH_PX = 12; // how near to a road a click must be
const FADED = "#e4e8ec";
const FONT = "11px system-ui, sans-serif";

// Size a canvas to its frame, and return a context that draws in the page's pixels.
function prepared(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas.parentElement;
  const ratio = Math.min(devicePixelRatio, 2);
  const [across, down] = [width, height].map((size) => Math.round(size * ratio));
  if (canvas.width !== across || canvas.height !== down) {
    Object.assign(canvas, { width: across, height: down });
    Object.assign(canvas.style, { width: `${width}px`, height: `${height}px` });
  }
  const context = canvas.getContext("2d");
  context.setTransform(ratio, 0, 0, ratio, 0, 0);
  context.clearRect(0, 0, width, height);
  context.font = FONT;
  return { context, width, height };
}

// Report a canvas's clicks, hovering, dragging, wheel and pinch to a view.
function followPointer(canvas, view) {
  const pointers = new Map();
  let travelled = 0;
  const placeOf = (event) => [event.offsetX, event.offsetY];

  canvas.onpointerdown = (event) => {
    canvas.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, placeOf(event));
    travelled = pointers.size > 1 ? Infinity : 0;
  };
  canvas.onpointermove = (event) => {
    const [x, y] = placeOf(event);
    const before = pointers.get(event.pointerId);
    showTip(before ? null : view.describe(x, y), event);
    if (!before) return;

    pointers.set(event.pointerId, [x, y]);
    travelled += Math.hypot(x - before[0], y - before[1]);
    const other = [...pointers].find(([id]) => id !== event.pointerId)?.[1];
    if (other) {
      const apart = ([across, down]) => Math.hypot(across - other[0], down - other[1]) || 1;
      view.zoom(apart([x, y]) / apart(before), ...other);
    } else {
      view.pan(x - before[0], y - before[1]);
    }
    drawStageSoon();
  };
  canvas.onpointerup = (event) => {
    if (pointers.delete(event.pointerId) && travelled < 6) view.click(...placeOf(event));
  };
  canvas.onpointercancel = (event) => pointers.delete(event.pointerId);
  canvas.onpointerleave = () => showTip(null);
  canvas.onwheel = (event) => {
    if (view.scrolls) return;
    event.preventDefault();
    view.zoom(Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : 0.002)), ...placeOf(event));
    drawStageSoon();
  };
}

function showTip(text, event) {
  const tip = byId("tip");
  tip.hidden = !text;
  if (!text) return;
  tip.textContent = text;
  tip.style.left = `${Math.max(Math.min(event.clientX + 14, innerWidth - tip.offsetWidth - 20), 0)}px`;
  tip.style.top = `${event.clientY + 14}px`;
}

class RoadMap {
  constructor(network) {
    const { longitude, latitude } = network.shapes.points;
    const radians = (degrees) => (Math.max(Math.min(degrees, 85), -85) * Math.PI) / 180;
    this.network = network;
    this.x = longitude.map((degrees) => degrees / 360);
    this.y = latitude.map((degrees) => -Math.asinh(Math.tan(radians(degrees))) / (2 * Math.PI));

    const { road, dimension, points } = network.shapes.parts;
    let end = 0;
    this.parts = Array.from(road, (own, row) => {
      const part = { road: own, dimension: dimension[row], start: end, end: (end += points[row]) };
      Object.assign(part, { left: Infinity, right: -Infinity, top: Infinity, bottom: -Infinity });
      for (let at = part.start; at < part.end; at++) {
        part.left = Math.min(part.left, this.x[at]);
        part.right = Math.max(part.right, this.x[at]);
        part.top = Math.min(part.top, this.y[at]);
        part.bottom = Math.max(part.bottom, this.y[at]);
      }
      return part;
    });
    this.undrawn = network.count - new Set(road).size;
  }

  // Show these parts whole. `scale` is in pixels to the Earth's circumference.
  fit(parts = this.parts) {
    const { clientWidth: width, clientHeight: height } = byId("map-frame");
    if (!parts.length || !width) return;
    const least = (side) => parts.reduce((found, part) => Math.min(found, part[side]), Infinity);
    const most = (side) => parts.reduce((found, part) => Math.max(found, part[side]), -Infinity);
    const [left, right, top, bottom] = [least("left"), most("right"), least("top"), most("bottom")];
    const smallest = 0.3 / EQUATOR_KM;
    this.centre = [(left + right) / 2, (top + bottom) / 2];
    this.scale = 0.92 * Math.min(width / Math.max(right - left, smallest), height / Math.max(bottom - top, smallest));
    if (parts === this.parts) this.wholeScale = this.scale;
    this.moved = parts !== this.parts;
  }

  fitShown() {
    const shown = this.parts.filter((part) => state.shown[part.road]);
    this.fit(shown.length < this.parts.length ? shown : this.parts);
  }

  // Bring a road into sight, if it is not.
  reveal(road) {
    const part = this.parts.find((each) => each.road === road);
    if (part && this.centre && !this.inSight(part)) this.centre = [this.x[part.start], this.y[part.start]];
  }

  pan(across, down) {
    this.centre = [this.centre[0] - across / this.scale, this.centre[1] - down / this.scale];
    this.moved = true;
  }

  zoom(factor, x = this.width / 2, y = this.height / 2) {
    this.pan(this.width / 2 - x, this.height / 2 - y);
    this.scale = Math.min(Math.max(this.scale * factor, this.wholeScale / 2), 1e9);
    this.pan(x - this.width / 2, y - this.height / 2);
  }

  across(x) {
    return (x - this.centre[0]) * this.scale + this.width / 2;
  }

  down(y) {
    return (y - this.centre[1]) * this.scale + this.height / 2;
  }

  inSight({ left, right, top, bottom }) {
    return this.across(right) > -5 && this.across(left) < this.width + 5 && this.down(bottom) > -5 && this.down(top) < this.height + 5;
  }

  draw() {
    const { context, width, height } = prepared(byId("map"));
    if (!this.moved) this.fit();
    Object.assign(this, { width, height });

    // Roads that are filtered out lie beneath the rest, and the worst lie on top.
    const { classes, place } = state.colouring;
    const inSight = this.parts.filter((part) => this.inSight(part));
    const groups = [FADED, ...classes.map((each) => each.colour)].map((colour) => ({ colour, parts: [] }));
    for (const part of inSight) groups[state.shown[part.road] ? place[part.road] + 1 : 0].parts.push(part);

    const stroke = this.strokeFor(inSight);
    for (const { colour, parts } of groups) this.trace(context, parts, colour, stroke);

    const chosen = inSight.filter((part) => part.road === state.road);
    for (const [colour, extra] of [["#000", 9], ["#fff", 6], [classes[place[state.road]]?.colour, 1.5]]) {
      this.trace(context, chosen, colour, stroke + extra);
    }
    this.drawScale(context);
  }

  // Lines are as wide as will cover about a third of the ground that they cross.
  strokeFor(parts) {
    const square = 24;
    const squares = new Set();
    let ink = 1;
    for (const { left, right, top, bottom } of parts) {
      const size = Math.hypot(right - left, bottom - top) * this.scale;
      squares.add(Math.floor(this.across(left) / square) * 4096 + Math.floor(this.down(top) / square));
      ink += Math.min(size, square);
    }
    return Math.min(Math.max((squares.size * square ** 2) / ink / 3.5, 1.5), 5);
  }

  trace(context, parts, colour, stroke) {
    Object.assign(context, { strokeStyle: colour, fillStyle: colour, lineJoin: "bevel" });
    for (const part of parts) {
      const size = Math.max(part.right - part.left, part.bottom - part.top) * this.scale;
      const [x, y] = [this.across(this.x[part.start]), this.down(this.y[part.start])];
      context.beginPath();
      if (part.dimension === 0 || (size < stroke && parts.length < 3)) {
        context.arc(x, y, stroke / 2 + 1.5, 0, 2 * Math.PI);
        context.fill();
      } else if (size < 1) {
        context.fillRect(x - stroke / 2, y - stroke / 2, stroke, stroke);
      } else {
        // Points within a pixel of the last one add only time.
        let [lastX, lastY] = [x, y];
        context.moveTo(x, y);
        for (let at = part.start + 1; at < part.end; at++) {
          const [nextX, nextY] = [this.across(this.x[at]), this.down(this.y[at])];
          if (at < part.end - 1 && Math.abs(nextX - lastX) + Math.abs(nextY - lastY) < 1.5) continue;
          context.lineTo((lastX = nextX), (lastY = nextY));
        }
        context.lineWidth = part.dimension === 2 ? stroke / 2 : stroke;

        // A short road's round ends would cover its neighbours, and make the worst seem longer.
        context.lineCap = size > 4 * stroke || parts.length < 3 ? "round" : "butt";
        if (part.dimension === 2) context.fill();
        context.stroke();
      }
    }
  }

  drawScale(context) {
    const perPixel = (EQUATOR_KM * lengthFactor()) / Math.cosh(2 * Math.PI * this.centre[1]) / this.scale;
    const length = roundStep(50 * perPixel);
    Object.assign(context, { fillStyle: "#5b6775", textAlign: "left", textBaseline: "alphabetic" });
    context.fillRect(14, this.height - 12, length / perPixel, 2);
    context.fillText(`${Number(length.toPrecision(1))} ${lengthUnit()}`, 14, this.height - 17);
  }

  // The nearest of the roads shown, or null.
  roadAt(x, y) {
    let [nearest, least] = [null, REACH_PX];
    for (const part of this.parts) {
      const isFar = this.across(part.left) > x + least || this.across(part.right) < x - least || this.down(part.top) > y + least || this.down(part.bottom) < y - least;
      if (isFar || !state.shown[part.road]) continue;

      let crossings = 0;
      for (let at = part.start; at < part.end; at++) {
        const next = Math.min(at + 1, part.end - 1);
        const [fromX, fromY] = [this.across(this.x[at]) - x, this.down(this.y[at]) - y];
        const [runX, runY] = [this.across(this.x[next]) - x - fromX, this.down(this.y[next]) - y - fromY];
        const along = Math.min(Math.max(-(fromX * runX + fromY * runY) / (runX ** 2 + runY ** 2) || 0, 0), 1);
        const gap = Math.hypot(fromX + along * runX, fromY + along * runY);
        if (gap < least) [nearest, least] = [part.road, gap];
        if (fromY > 0 !== fromY + runY > 0 && fromX - (fromY / runY) * runX > 0) crossings++;
      }
      if (part.dimension === 2 && crossings % 2) return part.road;
    }
    return nearest;
  }

  describe(x, y) {
    const road = this.roadAt(x, y);
    return road === null ? null : `${this.network.roads.id[road]}\n${state.layer.title()}: ${state.colouring.text(road)}`;
  }

  click(x, y) {
    chooseRoad(this.roadAt(x, y));
  }
}
