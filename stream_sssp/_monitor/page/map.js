// Canvas drawing: the map. `_monitor/map.py` says what the server sends.
import { stroke, surface } from "./draw.js";

const SHADES = 250;
const ABSENT = 255;
const COLOURS = 48; // Distances are drawn in this many steps, one stroke each.
const MARGIN = 8;
const GREY = "#3b4554";
const GOLDEN_ANGLE = 137.5; // Keeps the hues of any number of sources apart.

const decoded = (text, Type) => text && new Type(Uint8Array.from(atob(text), (byte) => byte.charCodeAt(0)).buffer);
const colour = (share) => `hsl(${55 - 200 * share} 85% ${68 - 12 * share}%)`;
const regionColour = (region, share) => `hsl(${region * GOLDEN_ANGLE} 75% ${72 - 30 * share}%)`;

export function drawScale(canvas, byRegion) {
  const { pen, width, height } = surface(canvas);
  for (let x = 0; x < width; x++) {
    pen.fillStyle = byRegion ? `hsl(0 0% ${72 - (30 * x) / width}%)` : colour(x / width);
    pen.fillRect(x, 0, 1, height);
  }
}

export class GraphMap {
  constructor(canvas, geometry) {
    Object.assign(this, { canvas, geometry, points: decoded(geometry.points, Float32Array) });
  }

  onCanvas([x, y]) {
    const { clientWidth: width, clientHeight: height } = this.canvas;
    const [wide, high] = this.geometry.size;
    const scale = Math.min((width - 2 * MARGIN) / (wide || 1), (height - 2 * MARGIN) / (high || 1));
    return [width / 2 + (x - wide / 2) * scale, height / 2 + (y - high / 2) * scale];
  }

  // `far` is the end of the scale. It outlasts a moment's largest distance, so that rises and falls show.
  draw(state, far) {
    const { pen } = surface(this.canvas);
    const [left, top] = this.onCanvas([0, 0]);
    const scale = this.onCanvas([1, 0])[0] - left;
    const x = (vertex) => left + this.points[2 * vertex] * scale;
    const y = (vertex) => top + this.points[2 * vertex + 1] * scale;
    const shades = decoded(state.shades, Uint8Array);
    const regions = decoded(state.regions, Uint16Array);
    const edges = decoded(state.edges, Uint16Array);
    const shapes = new Map([[GREY, new Path2D()]]);
    const shapeOf = (vertex) => {
      const steps = regions ? 6 : COLOURS;
      const share = Math.round(((steps * shades[vertex]) / SHADES) * (state.far / far)) / steps;
      const style = shades[vertex] > SHADES ? GREY : regions ? regionColour(regions[vertex], share) : colour(share);
      return shapes.get(style) ?? shapes.set(style, new Path2D()).get(style);
    };
    for (let at = 0; at < (edges?.length ?? 0); at += 2) {
      const shape = shapeOf(edges[at + 1]);
      shape.moveTo(x(edges[at]), y(edges[at]));
      shape.lineTo(x(edges[at + 1]), y(edges[at + 1]));
    }
    const dot = shades.length < 500 ? 6 : this.geometry.thinnedFrom ? 1.5 : edges ? 0 : 3;
    for (let vertex = 0; dot && vertex < shades.length; vertex++) {
      if (shades[vertex] !== ABSENT) shapeOf(vertex).rect(x(vertex) - dot / 2, y(vertex) - dot / 2, dot, dot);
    }
    pen.lineCap = pen.lineJoin = "round";
    pen.lineWidth = 1.6;
    for (const [style, shape] of shapes) {
      pen.strokeStyle = pen.fillStyle = style;
      if (edges) pen.stroke(shape);
      if (dot) pen.fill(shape);
    }
    stroke(pen, state.path.map((point) => this.onCanvas(point)), "#fff", 3);
    pen.fillStyle = pen.strokeStyle = "#fff";
    const areMany = state.targets.length > 200;
    pen.lineWidth = areMany ? 0.7 : 1.5;
    pen.beginPath();
    for (const [across, down] of state.targets.map((target) => this.onCanvas(target))) {
      const radius = areMany ? 2 : 5;
      pen.moveTo(across + radius, down);
      pen.arc(across, down, radius, 0, 2 * Math.PI);
    }
    pen.stroke();
    for (const source of state.sources) {
      pen.beginPath();
      pen.arc(...this.onCanvas(source), state.sources.length > 50 ? 1.5 : 5, 0, 2 * Math.PI);
      pen.fill();
    }
  }

  idAt(click) {
    const [left, top] = this.onCanvas([0, 0]);
    const scale = this.onCanvas([1, 0])[0] - left;
    const [x, y] = [(click.offsetX - left) / scale, (click.offsetY - top) / scale];
    const gap = (vertex) => Math.hypot(this.points[2 * vertex] - x, this.points[2 * vertex + 1] - y);
    const { ids } = this.geometry;
    return ids[ids.reduce((best, _, vertex) => (gap(vertex) < gap(best) ? vertex : best), 0)];
  }
}
