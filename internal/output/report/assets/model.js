// The model's points and cameras. cloud.go describes the data. Points are drawn
// straight into pixels, since a cluster's browser may have no WebGL.

const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const plus = (a, b, factor = 1) => a.map((v, i) => v + factor * b[i]);

class ModelView {
  constructor(section, data) {
    this.canvas = section.querySelector("canvas");
    this.data = data;
    this.readPoints(new DataView(decodeBase64(data.points).buffer));
    this.readCameras(new DataView(decodeBase64(data.cameras).buffer));
    this.chosen = null;
    this.reset();
    this.listen(section);
    new ResizeObserver(() => this.redraw()).observe(this.canvas);
    darkMode.addEventListener("change", () => this.redraw());
    if (this.colours.length < data.total) {
      byId("model-sample").textContent = `${count(this.colours.length, "point is", "points are")} drawn.`;
    }
  }

  readPoints(bytes) {
    const n = bytes.byteLength / 8;
    this.points = Float32Array.from({ length: 3 * n }, (_, i) =>
      (bytes.getInt16(8 * Math.floor(i / 3) + 2 * (i % 3), true) * this.data.reach) / 32767);
    const rgba = new Uint8ClampedArray(4 * n);
    for (let i = 0; i < n; i++) {
      const packed = bytes.getUint16(8 * i + 6, true);
      rgba.set([((packed >> 11) * 255) / 31, (((packed >> 5) & 63) * 255) / 63, ((packed & 31) * 255) / 31, 255], 4 * i);
    }
    this.colours = new Uint32Array(rgba.buffer);
  }

  readCameras(bytes) {
    this.cameras = Array.from({ length: bytes.byteLength / 72 }, (_, i) => {
      const [index, seen, error, ...v] = Array.from({ length: 18 }, (_, k) => bytes.getFloat32(72 * i + 4 * k, true));
      return { photo: photos[index], seen, error, vertices: [0, 3, 6, 9, 12].map((at) => v.slice(at, at + 3)) };
    });
  }

  // The first view is from above, behind the cameras and to their side. With GPS it faces about north.
  reset() {
    const gaze = this.cameras.reduce((sum, { vertices: v }) => plus(plus(sum, plus(v[1], v[3])), v[0], -2), [0, 0, 0]);
    const heading = this.data.metric ? 0.4 : Math.atan2(gaze[0], gaze[1]) + 0.6;
    Object.assign(this, { heading, pitch: 0.7, distance: 2.6, target: [0, 0, 0] });
    this.redraw();
  }

  turn(across, down) {
    this.heading += across;
    this.pitch = Math.max(-Math.PI / 2, Math.min(Math.PI / 2, this.pitch + down));
    this.redraw();
  }

  // Moves the model by some pixels on the screen.
  move(across, down) {
    const step = this.distance / this.focal;
    this.target = plus(plus(this.target, this.axes[0], -across * step), this.axes[1], -down * step);
    this.redraw();
  }

  zoom(factor) {
    this.distance = Math.max(0.02, Math.min(50, this.distance / factor));
    this.redraw();
  }

  choose(camera) {
    this.chosen = camera;
    const photo = camera?.photo;
    byId("chosen").replaceChildren(...(camera ? [element("button", { onclick: () => show(photo), title: "Open its keypoints and matches" },
      photo.jpeg ? element("img", { src: thumbnailURL(photo), alt: "" }) : "",
      element("b", {}, photo.name),
      element("span", { className: "quiet" }, `Sees ${count(camera.seen, "point")}, with ${camera.error.toFixed(2)} px of error`))] : []));
    this.redraw();
  }

  step(by) {
    const at = this.chosen ? this.cameras.indexOf(this.chosen) + by : Math.min(0, by);
    this.choose(this.cameras.at(at % this.cameras.length));
  }

  // Sets the eye, and its right, down and forward, in a world whose z is up.
  measure() {
    const sh = Math.sin(this.heading), ch = Math.cos(this.heading), sp = Math.sin(this.pitch), cp = Math.cos(this.pitch);
    this.axes = [[ch, -sh, 0], [-sh * sp, -ch * sp, -cp], [sh * cp, ch * cp, -sp]];
    this.eye = plus(this.target, this.axes[2], -this.distance);
    this.size = [this.canvas.clientWidth, this.canvas.clientHeight];
    this.focal = 1.5 * Math.min(...this.size);
  }

  // Returns CSS pixels, or null behind the eye.
  toScreen(point) {
    const offset = plus(point, this.eye, -1), [x, y, depth] = this.axes.map((axis) => dot(axis, offset));
    return depth > 1e-3 ? [this.size[0] / 2 + (this.focal * x) / depth, this.size[1] / 2 + (this.focal * y) / depth] : null;
  }

  redraw() {
    this.measure();
    this.canvas.setAttribute("aria-busy", true);
    this.frame ??= requestAnimationFrame(() => {
      this.frame = null;
      const pen = sharpContext(this.canvas);
      if (this.canvas.width === 0 || this.canvas.height === 0) return;
      pen.putImageData(this.drawPoints(), 0, 0);
      this.drawCameras(pen);
      this.drawCompass(pen);
      this.canvas.setAttribute("aria-busy", false);
    });
  }

  drawPoints() {
    const { width, height } = this.canvas, { points, colours } = this;
    const image = new ImageData(width, height), pixels = new Uint32Array(image.data.buffer);
    const nearness = new Float32Array(width * height), focal = this.focal * devicePixelRatio;
    const [[rx, ry, rz], [dx, dy, dz], [fx, fy, fz]] = this.axes, [ex, ey, ez] = this.eye;
    // Fewer points are drawn larger, so that they still make a surface.
    const side = Math.round(devicePixelRatio * Math.max(1, Math.min(4, (0.9 * this.focal) / this.distance / Math.sqrt(colours.length) + 0.8)));
    for (let i = 0; i < colours.length; i++) {
      const x = points[3 * i] - ex, y = points[3 * i + 1] - ey, z = points[3 * i + 2] - ez;
      const near = 1 / (fx * x + fy * y + fz * z);
      const u = Math.round((width - side) / 2 + focal * near * (rx * x + ry * y + rz * z));
      const v = Math.round((height - side) / 2 + focal * near * (dx * x + dy * y + dz * z));
      if (!(near > 0 && u >= 0 && v >= 0 && u + side <= width && v + side <= height)) continue;
      for (let row = v; row < v + side; row++) {
        for (let at = row * width + u, end = at + side; at < end; at++) {
          if (near <= nearness[at]) continue;
          nearness[at] = near;
          pixels[at] = colours[i];
        }
      }
    }
    return image;
  }

  drawCameras(pen) {
    const draw = (camera, fill) => {
      const [apex, ...corners] = camera.vertices.map((vertex) => this.toScreen(vertex));
      if (!apex || corners.includes(null)) return;
      pen.beginPath();
      for (const corner of corners) pen.lineTo(...corner);
      pen.closePath();
      pen.globalAlpha = fill;
      pen.fill();
      for (const corner of corners) {
        pen.moveTo(...apex);
        pen.lineTo(...corner);
      }
      pen.globalAlpha = 1;
      pen.stroke();
    };
    pen.lineJoin = "round";
    pen.strokeStyle = pen.fillStyle = theme("accent");
    pen.lineWidth = this.cameras.length > 300 ? 0.5 : 1.2;
    for (const camera of this.cameras) draw(camera, 0.15);
    pen.strokeStyle = pen.fillStyle = theme("problem");
    pen.lineWidth = 2.5;
    if (this.chosen) draw(this.chosen, 0.45);
  }

  // Shows the world's axes, and with GPS the scale at the middle of the view.
  drawCompass(pen) {
    const origin = [44, this.size[1] - 44];
    Object.assign(pen, { strokeStyle: theme("quiet"), fillStyle: theme("text"), lineWidth: 1.5, font: "12px system-ui, sans-serif" });
    if (this.data.metric) drawScale(pen, [this.size[0] - 112, this.size[1] - 14], this.focal / this.distance / this.data.unit);
    Object.assign(pen, { textAlign: "center", textBaseline: "middle" });
    (this.data.metric ? ["E", "N", "up"] : ["x", "y", "up"]).forEach((name, i) => {
      const tip = [this.axes[0][i], this.axes[1][i]];
      pen.beginPath();
      pen.moveTo(...origin);
      pen.lineTo(...plus(origin, tip, 26));
      pen.stroke();
      pen.fillText(name, ...plus(origin, tip, 36));
    });
  }

  // Returns the camera whose frustum is under a pixel or near it, or null.
  pick(x, y) {
    let best = null, least = Infinity;
    for (const camera of this.cameras) {
      const vertices = camera.vertices.map((vertex) => this.toScreen(vertex));
      if (vertices.includes(null)) continue;
      const middle = vertices.reduce((sum, vertex) => plus(sum, vertex, 1 / 5), [0, 0]);
      const from = ([u, v]) => Math.hypot(u - middle[0], v - middle[1]);
      const distance = Math.min(from([x, y]), Math.hypot(vertices[0][0] - x, vertices[0][1] - y));
      if (distance < least && from([x, y]) < Math.max(...vertices.map(from)) + 6) [best, least] = [camera, distance];
    }
    return best;
  }

  listen(section) {
    const keys = {
      "+": () => this.zoom(1.4), "=": () => this.zoom(1.4), "-": () => this.zoom(1 / 1.4), Home: () => this.reset(),
      n: () => this.step(1), N: () => this.step(1), p: () => this.step(-1), P: () => this.step(-1),
      Enter: () => this.chosen && show(this.chosen.photo), Escape: () => this.choose(null),
    };
    for (const button of section.querySelectorAll("[data-key]")) button.onclick = keys[button.dataset.key];
    const drag = (dx, dy, moving) => (moving ? this.move(dx, dy) : this.turn(dx / 200, dy / 200));
    this.canvas.onkeydown = (event) => {
      const arrow = (dx, dy) => () => drag(30 * dx, 30 * dy, event.shiftKey);
      handleKey(event, { ...keys, ArrowLeft: arrow(-1, 0), ArrowRight: arrow(1, 0), ArrowUp: arrow(0, -1), ArrowDown: arrow(0, 1) });
    };

    let last = null, travelled = 0;
    this.canvas.onpointerdown = (event) => {
      [last, travelled] = [event, 0];
      this.canvas.setPointerCapture(event.pointerId);
    };
    this.canvas.onpointerup = this.canvas.onpointercancel = () => (last = null);
    this.canvas.onpointermove = (event) => {
      if (!last) this.canvas.style.cursor = this.pick(event.offsetX, event.offsetY) ? "pointer" : "";
      if (last?.pointerId !== event.pointerId) return;
      const dx = event.x - last.x, dy = event.y - last.y;
      [last, travelled] = [event, travelled + Math.hypot(dx, dy)];
      drag(dx, dy, event.shiftKey || event.buttons > 1);
    };
    this.canvas.oncontextmenu = (event) => event.preventDefault();
    this.canvas.onclick = (event) => travelled > 4 || this.choose(this.pick(event.offsetX, event.offsetY));
    // Until the model has been clicked, the wheel scrolls the page past it.
    this.canvas.onwheel = (event) => {
      if (document.activeElement !== this.canvas && !event.ctrlKey) return;
      event.preventDefault();
      this.zoom(Math.exp(-Math.max(-100, Math.min(100, event.deltaY * (event.deltaMode ? 30 : 1))) / 400));
    };
  }
}

let modelView = null;

function startModel() {
  if (!byId("model")) return;
  const data = JSON.parse(byId("model-data").textContent);
  for (const [index, reason] of data.leftOut ?? []) photos[index].leftOut = data.reasons[reason];
  modelView = new ModelView(byId("model"), data);
}
