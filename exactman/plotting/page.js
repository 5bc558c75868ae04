// Draws the scene on a canvas: parallel projection, with polygons painted from back to front.
"use strict";

const byId = (id) => document.getElementById(id);
const scene = JSON.parse(byId("scene").textContent);
const picture = byId("picture"), overlay = byId("overlay"), tip = byId("tip");
const size = scene.axes.length, solid = size === 3;
const aspect = solid ? scene.aspect : [1, 1, 1];
const PIXELS_PER_POINT = 1.5, DRAFT_SHAPES = 2500, TONES = 16, INK = "#16181d";
const view = {};
let camera, settling, frame = 0;

// ---- The shapes

const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const shapes = scene.layers.flatMap((layer) => {
  const count = layer.vertices.length / size;
  layer.space = new Float64Array(3 * count);
  layer.screen = new Float64Array(3 * count);
  layer.vertices.forEach((x, i) => {
    layer.space[3 * Math.floor(i / size) + (i % size)] = x * aspect[i % size];
  });
  layer.shown = true;
  layer.fills = Array.from({ length: TONES + 1 }, (_, i) =>
    tinted(layer.colour, (i / TONES - 0.5) * 0.6, layer.opacity));
  layer.edge = tinted(layer.colour, -0.4, 0.25 + layer.opacity);
  let stop = 0;
  return layer.counts.map((corners, i) => {
    const start = stop;
    stop += 3 * corners;
    return { layer, start, stop, corners, owner: layer.owners[i], ...measured(layer, start, stop) };
  });
});
const polygons = shapes.filter((shape) => shape.corners > 2);
const marks = shapes.filter((shape) => shape.corners <= 2);
// While the view moves, only the largest polygons are drawn.
const draft = [...polygons].sort((a, b) => b.area - a.area).slice(0, DRAFT_SHAPES);

function tinted(colour, tone, opacity) {
  const parts = [1, 3, 5].map((i) => parseInt(colour.slice(i, i + 2), 16));
  const mixed = parts.map((c) => (tone > 0 ? c + (255 - c) * 1.3 * tone : c * (1 + tone)));
  return `rgba(${mixed.map(Math.round)},${Math.min(1, opacity)})`;
}

function measured({ space }, start, stop) {
  const normal = [0, 0, 0], spoke = (i, j) => space[i + (j % 3)] - space[start + (j % 3)];
  for (let i = start + 3; i + 3 < stop; i += 3) {
    for (let j = 0; j < 3; j++) {
      normal[j] += spoke(i, j + 1) * spoke(i + 3, j + 2) - spoke(i, j + 2) * spoke(i + 3, j + 1);
    }
  }
  return { normal, area: Math.hypot(...normal), depth: 0 };
}

// ---- The camera

function direction(elevation, azimuth) {
  const e = (elevation * Math.PI) / 180, a = (azimuth * Math.PI) / 180;
  return [Math.cos(e) * Math.cos(a), Math.cos(e) * Math.sin(a), Math.sin(e)];
}

function aim() {
  const { elevation, azimuth, zoom } = view, height = innerHeight;
  const width = innerWidth - Math.min(byId("legend").offsetWidth, innerWidth / 4);
  const radius = (0.5 * Math.min(width, height) * zoom) / Math.hypot(...aspect);
  const times = (vector, factor) => vector.map((x) => x * factor);
  camera = {
    right: solid ? times(direction(0, azimuth + 90), radius) : [0.4 * width * zoom, 0, 0],
    down: solid ? times(direction(elevation + 90, azimuth), -radius) : [0, -0.4 * height * zoom, 0],
    eye: solid ? direction(elevation, azimuth) : [0, 0, 1],
    lamp: direction(elevation + 30, azimuth - 35),
    x: innerWidth - width / 2 + view.x,
    y: height / 2 + view.y,
    home: [innerWidth - width / 2, height / 2],
  };
  for (const { space, screen } of scene.layers) {
    for (let i = 0; i < space.length; i += 3) {
      const point = [space[i], space[i + 1], space[i + 2]];
      screen[i] = camera.x + dot(point, camera.right);
      screen[i + 1] = camera.y + dot(point, camera.down);
      screen[i + 2] = dot(point, camera.eye);
    }
  }
}

function projected(unit) {
  const point = unit.map((x, i) => x * aspect[i]);
  return [camera.x + dot(point, camera.right), camera.y + dot(point, camera.down)];
}

// ---- Drawing

function cleared(canvas) {
  canvas.width = innerWidth * devicePixelRatio;
  canvas.height = innerHeight * devicePixelRatio;
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.lineJoin = pen.lineCap = "round";
  pen.textAlign = "center";
  pen.textBaseline = "middle";
  return pen;
}

function trace(pen, { layer, start, stop, corners }) {
  const at = layer.screen, radius = (layer.diameter * PIXELS_PER_POINT) / 2;
  if (corners === 1) return pen.arc(at[start], at[start + 1], radius, 0, 2 * Math.PI);
  pen.moveTo(at[start], at[start + 1]);
  for (let i = start + 3; i < stop; i += 3) pen.lineTo(at[i], at[i + 1]);
  if (corners > 2) pen.closePath();
}

function line(pen, from, to, colour) {
  pen.beginPath();
  pen.moveTo(...from);
  pen.lineTo(...to);
  pen.lineWidth = 1;
  pen.strokeStyle = colour;
  pen.stroke();
}

function write(pen, text, [x, y], font, colour) {
  Object.assign(pen, { font, fillStyle: colour, strokeStyle: "#fff", lineWidth: 3 });
  pen.strokeText(text, x, y);
  pen.fillText(text, x, y);
}

// Calls back with each round value on an axis between two places, which run from -1 to 1.
function ticks(axis, from, to, callback) {
  const [lower, upper] = scene.box[axis], half = (upper - lower) / 2, middle = lower + half;
  const rough = ((to - from) * half) / 7, power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((k) => k * power >= rough);
  const first = Math.ceil((middle + from * half) / step);
  for (let k = 0; k < 12 && (first + k) * step <= middle + to * half; k++) {
    const value = (first + k) * step;
    callback(String(+value.toPrecision(14)).replace("-", "−"), (value - middle) / half);
  }
}

const TICK_FONT = "12px system-ui, sans-serif", NAME_FONT = "italic 19px serif";

function drawBox(pen) {
  for (let axis = 0; axis < 3; axis++) {
    const edges = [[1, 1], [1, -1], [-1, 1], [-1, -1]].map(([a, b]) => (t) => {
      const unit = [];
      [t, a, b].forEach((x, i) => (unit[(axis + i) % 3] = x));
      return projected(unit);
    });
    for (const edge of edges) line(pen, edge(-1), edge(1), "#d5d8de");
    // The numbers go along the lowest edge, or the leftmost of the upright ones.
    const rank = (edge) => (axis === 2 ? -edge(0)[0] : edge(0)[1]);
    const edge = edges.reduce((best, other) => (rank(other) > rank(best) ? other : best));
    const [from, to] = [edge(-1), edge(1)], length = Math.hypot(to[0] - from[0], to[1] - from[1]);
    if (length < 60) continue;
    let out = [(to[1] - from[1]) / length, (from[0] - to[0]) / length];
    if (out[0] * (from[0] - camera.x) + out[1] * (from[1] - camera.y) < 0) out = out.map((x) => -x);
    const beside = (t, gap) => edge(t).map((x, i) => x + gap * out[i]);
    line(pen, from, to, "#767c87");
    ticks(axis, -1, 1, (text, t) => {
      line(pen, edge(t), beside(t, 5), "#767c87");
      write(pen, text, beside(t, 19), TICK_FONT, "#5a606b");
    });
    write(pen, scene.axes[axis], beside(0, 46), NAME_FONT, INK);
  }
}

// In the plane the numbers stay in the window, however far the view has moved.
function drawFrame(pen) {
  const [left, bottom] = projected([-1, -1, 0]), [right, top] = projected([1, 1, 0]);
  Object.assign(pen, { strokeStyle: "#767c87", lineWidth: 1 });
  pen.strokeRect(left, top, right - left, bottom - top);
  const x = Math.max(left, 90), y = Math.min(bottom, innerHeight - 60);
  const across = (p) => (p - camera.x) / camera.right[0];
  const up = (p) => (p - camera.y) / camera.down[1];
  const [far, high] = [Math.min(right, innerWidth), Math.max(top, 0)];
  ticks(0, across(x), across(far), (text, t) => {
    const at = projected([t, 0, 0])[0];
    line(pen, [at, y], [at, y + 5], "#767c87");
    write(pen, text, [at, y + 16], TICK_FONT, "#5a606b");
  });
  write(pen, scene.axes[0], [(x + far) / 2, y + 38], NAME_FONT, INK);
  pen.textAlign = "right";
  ticks(1, up(y), up(high), (text, t) => {
    const at = projected([0, t, 0])[1];
    line(pen, [x, at], [x - 5, at], "#767c87");
    write(pen, text, [x - 9, at], TICK_FONT, "#5a606b");
  });
  pen.textAlign = "center";
  pen.save();
  pen.translate(x - 66, (y + high) / 2);
  if (scene.axes[1].length > 4) pen.rotate(-Math.PI / 2);
  write(pen, scene.axes[1], [0, 0], NAME_FONT, INK);
  pen.restore();
}

function drawPolygons(pen, chosen) {
  for (const shape of chosen) {
    let sum = 0;
    for (let i = shape.start + 2; i < shape.stop; i += 3) sum += shape.layer.screen[i];
    shape.depth = sum / shape.corners;
  }
  for (const shape of solid ? chosen.sort((a, b) => a.depth - b.depth) : chosen) {
    const { layer, normal, area } = shape;
    const lit = solid && area > 0 && layer.role !== "switch";
    const light = lit ? Math.abs(dot(normal, camera.lamp)) / area : 0.5;
    pen.beginPath();
    trace(pen, shape);
    pen.fillStyle = layer.fills[Math.round(light * TONES)];
    pen.fill();
    pen.strokeStyle = layer.edge;
    pen.lineWidth = layer.rim * PIXELS_PER_POINT;
    pen.stroke();
  }
}

function drawMarks(pen, stride) {
  marks.forEach((shape, i) => {
    const { layer, corners } = shape;
    if (!layer.shown || (i % stride && layer.counts.length > 100)) return;
    pen.beginPath();
    trace(pen, shape);
    pen.fillStyle = layer.colour;
    if (corners === 1) pen.fill();
    pen.strokeStyle = corners > 1 ? layer.colour : layer.colour === INK ? "#fff" : INK;
    pen.lineWidth = (corners > 1 ? layer.width : layer.diameter / 10) * PIXELS_PER_POINT;
    pen.stroke();
  });
  for (const { label, shown, screen } of scene.layers) {
    if (!label || !shown) continue;
    const share = 3 / screen.length;
    const mean = (j) => share * screen.reduce((sum, x, i) => sum + (i % 3 === j) * x, 0);
    const dx = screen.at(-3) - screen[0], dy = screen.at(-2) - screen[1];
    const [x, y] = dx || dy ? [dy, -dx] : [1, -1], gap = (y < 0 ? 18 : -18) / Math.hypot(x, y);
    write(pen, label, [mean(0) + gap * x, mean(1) + gap * y], "italic 22px serif", INK);
  }
}

function draw(quickly) {
  aim();
  const pen = cleared(picture), stride = quickly ? Math.ceil(marks.length / (4 * DRAFT_SHAPES)) : 1;
  if (solid) drawBox(pen);
  const some = quickly && polygons.length > DRAFT_SHAPES;
  drawPolygons(pen, (some ? draft : polygons).filter((shape) => shape.layer.shown));
  drawMarks(pen, stride);
  if (!solid) drawFrame(pen);
  if (some || stride > 1) settling = setTimeout(() => draw(false), 250);
}

function moved() {
  point(null);
  clearTimeout(settling);
  frame ||= requestAnimationFrame(() => {
    frame = 0;
    draw(true);
  });
}

// ---- Hovering

function distance({ layer: { screen: at }, start, stop }, x, y) {
  const dx = at[stop - 3] - at[start], dy = at[stop - 2] - at[start + 1];
  const px = x - at[start], py = y - at[start + 1];
  const t = Math.max(0, Math.min(1, (px * dx + py * dy) / (dx * dx + dy * dy) || 0));
  return Math.hypot(px - t * dx, py - t * dy);
}

// Returns how near the eye a polygon is at this pixel, or NaN if it does not cover the pixel.
function depthAt({ layer: { screen: at }, start, stop }, x, y) {
  const px = x - at[start], py = y - at[start + 1];
  for (let i = start + 3; i + 3 < stop; i += 3) {
    const ax = at[i] - at[start], ay = at[i + 1] - at[start + 1];
    const bx = at[i + 3] - at[start], by = at[i + 4] - at[start + 1], area = ax * by - ay * bx;
    const s = (px * by - py * bx) / area, t = (ax * py - ay * px) / area;
    if (s >= 0 && t >= 0 && s + t <= 1) {
      return (1 - s - t) * at[start + 2] + s * at[i + 2] + t * at[i + 5];
    }
  }
  return NaN;
}

// A point comes before a segment, a segment before a polygon, and a manifold before its backdrop.
function pick(x, y) {
  let found = null, best = -Infinity;
  for (const shape of shapes) {
    if (!shape.layer.shown) continue;
    const gap = shape.corners > 2 ? 0 : distance(shape, x, y);
    if (gap > 6) continue;
    let score = shape.corners > 2 ? depthAt(shape, x, y) : 40 - 10 * shape.corners - gap;
    score += { switch: -200, region: -100, meeting: 6, cycle: 6 }[shape.layer.role] ?? 0;
    if (score >= best) [found, best] = [shape, score];
  }
  return found;
}

function point(found, x, y) {
  if (!found && tip.hidden) return;
  const pen = cleared(overlay);
  tip.hidden = !found;
  if (!found) return;
  const { layer, owner } = found;
  Object.assign(pen, { fillStyle: "#ffe14d80", strokeStyle: INK, lineWidth: 2 });
  for (const shape of shapes) {
    if (shape.layer !== layer || shape.owner !== owner) continue;
    pen.beginPath();
    trace(pen, shape);
    if (layer.role !== "switch") pen.fill();
    pen.stroke();
  }
  tip.textContent = `${layer.name}\n${layer.notes[owner]}`.trim();
  tip.style.left = `${Math.max(0, Math.min(x + 14, innerWidth - 340))}px`;
  tip.style.top = `${Math.max(0, Math.min(y + 14, innerHeight - tip.offsetHeight - 4))}px`;
}

// ---- Controls

function turn(dx, dy, slide) {
  if (slide || !solid) {
    view.x += dx;
    view.y += dy;
  } else {
    view.azimuth -= 0.4 * dx;
    view.elevation = Math.max(-90, Math.min(90, view.elevation + 0.4 * dy));
  }
  moved();
}

function zoom(factor, x = camera.home[0], y = camera.home[1]) {
  factor = Math.max(0.2, Math.min(1e4, view.zoom * factor)) / view.zoom;
  view.zoom *= factor;
  view.x += (view.x + camera.home[0] - x) * (factor - 1);
  view.y += (view.y + camera.home[1] - y) * (factor - 1);
  moved();
}

function reset() {
  Object.assign(view, { elevation: scene.elevation, azimuth: scene.azimuth, zoom: 1, x: 0, y: 0 });
  point(null);
  clearTimeout(settling);
  draw(false);
}

const pointers = new Map();
overlay.onpointerdown = (event) => {
  overlay.setPointerCapture(event.pointerId);
  pointers.set(event.pointerId, event);
  point(pick(event.x, event.y), event.x, event.y);
};
overlay.onpointerup = overlay.onpointercancel = (event) => pointers.delete(event.pointerId);
overlay.onpointerleave = (event) => event.pointerType === "mouse" && point(null);
overlay.onpointermove = (event) => {
  const { x, y, pointerId } = event, last = pointers.get(pointerId);
  if (!last) return point(pick(x, y), x, y);
  pointers.set(pointerId, event);
  const other = [...pointers.values()].find((p) => p !== event);
  if (!other) return turn(x - last.x, y - last.y, event.shiftKey || event.buttons > 1);
  const span = (p) => Math.hypot(p.x - other.x, p.y - other.y) || 1;
  zoom(span(event) / span(last), other.x, other.y);
};
overlay.oncontextmenu = (event) => event.preventDefault();
overlay.addEventListener("wheel", (event) => {
  event.preventDefault();
  zoom(Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : 0.002)), event.x, event.y);
}, { passive: false });
onkeydown = (event) => {
  if (event.ctrlKey || event.metaKey || event.altKey) return;
  const step = { ArrowLeft: [-15, 0], ArrowRight: [15, 0], ArrowUp: [0, -15], ArrowDown: [0, 15] };
  const factor = { "+": 1.25, "=": 1.25, "-": 0.8 }[event.key];
  if (step[event.key]) turn(...step[event.key], event.shiftKey);
  else if (factor) zoom(factor);
};
onresize = moved;
byId("reset").onclick = reset;

for (const name of scene.legend ? new Set(scene.layers.map((layer) => layer.name)) : []) {
  const layers = scene.layers.filter((layer) => layer.name === name);
  const [label, box, swatch] = ["label", "input", "span"].map((tag) => document.createElement(tag));
  Object.assign(box, { type: "checkbox", checked: true });
  box.onchange = () => {
    for (const layer of layers) layer.shown = box.checked;
    moved();
  };
  swatch.style.background = layers[0].colour;
  swatch.className = layers[0].counts[0] === 1 ? "round" : "";
  label.append(box, swatch, name);
  byId("legend").append(label);
}
byId("title").textContent = scene.title;
document.title = scene.title || "exactman";
overlay.ariaLabel = `Phase space in ${scene.axes.join(", ")}`;
byId("help").textContent =
  `${solid ? "Drag to rotate, shift-drag" : "Drag"} to move, scroll to zoom, hover for an itinerary.`;
reset();
