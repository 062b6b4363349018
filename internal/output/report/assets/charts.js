// The match graph, the matrix and the map.

const darkMode = matchMedia("(prefers-color-scheme: dark)");
const theme = (name) => getComputedStyle(document.documentElement).getPropertyValue("--" + name).trim();

// Clears a canvas and returns its context, in CSS pixels but at the screen's resolution.
function sharpContext(canvas) {
  canvas.width = canvas.clientWidth * devicePixelRatio;
  canvas.height = canvas.clientHeight * devicePixelRatio;
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  return pen;
}

// Strength runs from 0 for the weakest pair to 1 for the strongest, on a log scale.
function strength(pair) {
  const least = pairs.at(-1).inliers, most = pairs[0].inliers;
  return most > least ? Math.log(pair.inliers / least) / Math.log(most / least) : 1;
}

function colourRamp() {
  const rgb = (name) => theme(name).match(/\w\w/g).map((hex) => parseInt(hex, 16));
  const from = rgb("faint"), to = rgb("strong");
  const steps = Array.from({ length: 32 }, (_, i) => `rgb(${from.map((v, c) => v + ((to[c] - v) * i) / 31)})`);
  return (pair) => steps[Math.round(31 * strength(pair))];
}

// Draws a round length of at most 100 pixels.
function drawScale(pen, [x, y], pixelsPerMetre) {
  const longest = 100 / pixelsPerMetre, power = 10 ** Math.floor(Math.log10(longest));
  const metres = Number(([5, 2, 1].find((m) => m * power <= longest) * power).toPrecision(1));
  pen.fillStyle = theme("text");
  pen.font = "12px system-ui, sans-serif";
  pen.fillRect(x, y, metres * pixelsPerMetre, 2);
  pen.fillText(metres < 1000 ? `${metres} m` : `${metres / 1000} km`, x, y - 5);
}

// Chart adds zoom, dragging and a cursor to a drawing of the rectangle from
// (0, 0) to (width, height). A cursor is {at: [x, y], text, open()}; subclasses
// give draw(pen), pick(x, y) and move(dx, dy).
class Chart {
  constructor(id, width, height) {
    this.figure = byId(id);
    this.canvas = this.figure.querySelector("canvas");
    this.caption = this.figure.querySelector("figcaption");
    this.hint = this.caption.textContent;
    Object.assign(this, { width, height, zoom: 1, centre: [width / 2, height / 2], cursor: null });
    this.figure.hidden = false;
    this.listen();
    new ResizeObserver(() => this.redraw()).observe(this.canvas);
    darkMode.addEventListener("change", () => this.redraw());
  }

  measure() {
    const w = this.canvas.clientWidth, h = this.canvas.clientHeight, margin = 28;
    this.scale = this.zoom * Math.min((w - margin) / this.width, (h - margin) / this.height);
    this.origin = [w / 2 - this.scale * this.centre[0], h / 2 - this.scale * this.centre[1]];
    this.size = [w, h];
  }

  toScreen([x, y]) { return [this.origin[0] + this.scale * x, this.origin[1] + this.scale * y]; }
  fromEvent(event) { return [(event.offsetX - this.origin[0]) / this.scale, (event.offsetY - this.origin[1]) / this.scale]; }
  inView([x, y], margin = 0) { return x >= -margin && y >= -margin && x <= this.size[0] + margin && y <= this.size[1] + margin; }

  // The drawing is kept, so that moving the cursor does not repeat it.
  redraw() {
    cancelAnimationFrame(this.frame);
    this.frame = requestAnimationFrame(() => {
      this.measure();
      this.draw(sharpContext(this.canvas));
      this.kept = element("canvas", { width: this.canvas.width, height: this.canvas.height });
      this.kept.getContext("2d").drawImage(this.canvas, 0, 0);
      this.setCursor(this.cursor);
    });
  }

  setCursor(cursor) {
    this.cursor = cursor;
    this.caption.textContent = cursor?.text ?? this.hint;
    if (!this.kept) return;
    const pen = sharpContext(this.canvas);
    pen.drawImage(this.kept, 0, 0, ...this.size);
    if (!cursor) return;
    pen.strokeStyle = theme("warning");
    pen.lineWidth = 2.5;
    this.mark(pen, cursor);
  }

  look(zoom, centre = this.cursor?.at ?? this.centre) {
    this.zoom = Math.max(1, Math.min(zoom, 256));
    const clamp = (value, limit) => (this.zoom === 1 ? limit / 2 : Math.max(0, Math.min(value, limit)));
    this.centre = [clamp(centre[0], this.width), clamp(centre[1], this.height)];
    this.canvas.style.touchAction = this.zoom > 1 ? "none" : "";
    this.redraw();
  }

  listen() {
    const step = (dx, dy) => () => {
      this.setCursor(this.move(dx, dy));
      if (!this.inView(this.toScreen(this.cursor.at), -10)) this.look(this.zoom);
    };
    const keys = {
      ArrowLeft: step(-1, 0), ArrowRight: step(1, 0), ArrowUp: step(0, -1), ArrowDown: step(0, 1),
      "+": () => this.look(this.zoom * 2), "-": () => this.look(this.zoom / 2), Enter: () => this.cursor?.open?.(),
    };
    const [zoomOut, zoomIn] = this.figure.querySelectorAll("button");
    zoomOut.onclick = keys["-"];
    zoomIn.onclick = keys["+"];
    this.canvas.onkeydown = (event) => handleKey(event, { ...keys, "=": keys["+"] });

    let grip = null, dragged = false;
    this.canvas.onpointerdown = (event) => {
      grip = { x: event.x, y: event.y, centre: this.centre };
      dragged = false;
    };
    this.canvas.onpointermove = (event) => {
      if (!this.kept) return;
      if (!event.buttons || !grip || this.zoom === 1) return this.setCursor(this.pick(...this.fromEvent(event)));
      const dx = event.x - grip.x, dy = event.y - grip.y;
      dragged ||= Math.hypot(dx, dy) > 4;
      this.look(this.zoom, [grip.centre[0] - dx / this.scale, grip.centre[1] - dy / this.scale]);
    };
    this.canvas.onpointerleave = () => this.setCursor(null);
    this.canvas.onclick = (event) => dragged || this.pick(...this.fromEvent(event))?.open?.();
  }
}

// Graph draws photos as dots at given places, and their pairs as lines.
class Graph extends Chart {
  constructor(id, placeOf) {
    const placed = photos.filter(placeOf);
    const range = (axis) => placed.map((photo) => placeOf(photo)[axis])
      .reduce(([low, high], v) => [Math.min(low, v), Math.max(high, v)], [Infinity, -Infinity]);
    const [left, right] = range(0), [top, bottom] = range(1);
    const pad = 0.02 * Math.max(right - left, bottom - top) || 1;
    super(id, right - left + 2 * pad, bottom - top + 2 * pad);
    this.placed = placed;
    this.places = photos.map(placeOf).map((place) => place && [place[0] - left + pad, place[1] - top + pad]);
    this.edges = pairs.filter((pair) => this.places[pair.a.index] && this.places[pair.b.index]);
    // More lines than this only hide each other and slow the drawing.
    const limit = 8000, each = Math.ceil(limit / placed.length);
    if (this.edges.length > limit) {
      const best = new Set(placed.flatMap((photo) => photo.pairs.slice(0, each)));
      this.edges = this.edges.filter((pair) => best.has(pair) || pair.a.pairs.length < 2 * each || pair.b.pairs.length < 2 * each);
      this.hint += ` Only the ${each} strongest pairs of each photo are drawn.`;
    }
    this.edges.reverse();
  }

  get radius() { return Math.max(1.2, Math.min(7, (70 * Math.sqrt(this.zoom)) / Math.sqrt(this.placed.length))); }
  screenOf(photo) { return this.toScreen(this.places[photo.index]); }

  line(pen, pair) {
    pen.beginPath();
    pen.moveTo(...this.screenOf(pair.a));
    pen.lineTo(...this.screenOf(pair.b));
    pen.stroke();
  }

  draw(pen) {
    const colour = colourRamp(), main = theme("accent"), apart = theme("problem");
    for (const pair of this.edges) {
      pen.strokeStyle = colour(pair);
      pen.lineWidth = Math.min(1, this.radius / 5) * (0.8 + 1.2 * strength(pair));
      this.line(pen, pair);
    }
    pen.strokeStyle = theme("card");
    pen.lineWidth = this.radius / 2;
    for (const photo of this.placed) {
      pen.fillStyle = photo.apart ? apart : main;
      circle(pen, this.screenOf(photo), this.radius);
      if (this.radius > 3) pen.stroke();
      pen.fill();
    }
  }

  mark(pen, { photo, pair }) {
    if (pair) return this.line(pen, pair);
    circle(pen, this.screenOf(photo), this.radius + 3);
    pen.stroke();
  }

  cursorOn(photo) {
    return { photo, at: this.places[photo.index], text: describePhoto(photo), open: () => show(photo) };
  }

  pick(x, y) {
    const nearest = (items, distance, pixels) => items.reduce((best, item) => {
      const d = distance(item) * this.scale;
      return d < best.d ? { d, item } : best;
    }, { d: pixels }).item;
    const photo = nearest(this.placed, ({ index }) => Math.hypot(this.places[index][0] - x, this.places[index][1] - y), this.radius + 5);
    if (photo) return this.cursorOn(photo);
    const pair = nearest(this.edges, ({ a, b }) => {
      const [ax, ay] = this.places[a.index], dx = this.places[b.index][0] - ax, dy = this.places[b.index][1] - ay;
      const t = Math.max(0, Math.min(1, ((x - ax) * dx + (y - ay) * dy) / (dx * dx + dy * dy)));
      return Math.hypot(ax + t * dx - x, ay + t * dy - y);
    }, 4);
    return pair ? { pair, at: [x, y], text: describePair(pair), open: () => show(pair.a, pair) } : null;
  }

  move(dx, dy) {
    const at = this.placed.indexOf(this.cursor?.photo);
    return this.cursorOn(this.placed.at(at < 0 ? 0 : (at + dx + dy) % this.placed.length));
  }
}

// MapChart is a Graph in metres east and south of the first photo with a position.
class MapChart extends Graph {
  constructor(id) {
    const [latitude, longitude] = photos.find((photo) => photo.gps).gps;
    const metresPerDegree = 111195, east = metresPerDegree * Math.cos((latitude * Math.PI) / 180);
    super(id, ({ gps }) => gps && [(((gps[1] - longitude + 540) % 360) - 180) * east, (latitude - gps[0]) * metresPerDegree]);
    if (this.placed.length < photos.length) this.hint += ` No position for ${count(photos.length - this.placed.length, "photo")}.`;
  }

  cursorOn(photo) {
    return { ...super.cursorOn(photo), text: `${describePhoto(photo)}, at ${photo.gps.map((v) => v.toFixed(6)).join(", ")}` };
  }

  draw(pen) {
    super.draw(pen);
    drawScale(pen, [4, this.size[1] - 6], this.scale);
  }
}

class Matrix extends Chart {
  constructor(id) { super(id, photos.length, photos.length); }

  draw(pen) {
    const colour = colourRamp(), side = Math.max(1, this.scale - (this.scale > 8 ? 1 : 0));
    const cell = (column, row, fill) => {
      const corner = this.toScreen([column, row]);
      if (!this.inView(corner, side)) return;
      pen.fillStyle = fill;
      pen.fillRect(corner[0], corner[1], side, side);
    };
    pen.fillStyle = theme("page");
    pen.fillRect(...this.origin, this.scale * photos.length, this.scale * photos.length);
    const main = theme("line"), apart = theme("problem");
    for (const photo of photos) cell(photo.index, photo.index, photo.apart ? apart : main);
    for (let i = pairs.length - 1; i >= 0; i--) {
      const { a, b } = pairs[i], fill = colour(pairs[i]);
      cell(a.index, b.index, fill);
      cell(b.index, a.index, fill);
    }
  }

  mark(pen, { at }) {
    const [x, y] = this.toScreen(at), half = Math.max(4, this.scale / 2);
    pen.strokeRect(x - half, y - half, 2 * half, 2 * half);
  }

  pick(x, y) {
    const a = photos[Math.floor(y)], b = photos[Math.floor(x)];
    if (!a || !b) return null;
    const at = [b.index + 0.5, a.index + 0.5], pair = pairOf(a, b);
    if (a === b) return { at, text: describePhoto(a), open: () => show(a) };
    if (pair) return { at, text: describePair(pair), open: () => show(a, pair) };
    const complete = a.pairs.length === a.partners || b.pairs.length === b.partners;
    return { at, text: `${a.name} and ${b.name}: ${complete ? "not a verified pair" : "not among their strongest pairs"}` };
  }

  move(dx, dy) {
    const [x, y] = this.cursor?.at ?? [-dx, -dy];
    return this.pick(x + dx, y + dy) ?? this.cursor;
  }
}

function startCharts() {
  new Graph("graph", (photo) => photo.place);
  new Matrix("matrix");
  if (photos.some((photo) => photo.gps)) new MapChart("map");
  if (pairs.length === 0) return;
  byId("legend").replaceChildren(pairs.at(-1).inliers.toLocaleString("en"), element("span", { className: "ramp" }),
    count(pairs[0].inliers, "verified match", "verified matches"));
}
