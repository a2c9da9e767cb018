// Canvas drawing: the charts, and the demo's road map.

function surface(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  canvas.width = width * devicePixelRatio;
  canvas.height = height * devicePixelRatio;
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  return { pen, width, height };
}

function stroke(pen, points, style, width) {
  pen.beginPath();
  for (const point of points) pen.lineTo(...point);
  pen.strokeStyle = style;
  pen.lineWidth = width;
  pen.stroke();
}

export function drawChart(canvas, values) {
  const { pen, width, height } = surface(canvas);
  const peak = Math.max(...values) || 1;
  const step = width / Math.max(values.length - 1, 20);
  const points = values.map((value, at) => [
    width - (values.length - 1 - at) * step,
    height - 2 - (value / peak) * (height - 4),
  ]);
  stroke(pen, points, "#7db8ff", 1.5);
  pen.lineTo(width, height);
  pen.lineTo(points[0][0], height);
  pen.fillStyle = "#7db8ff22";
  pen.fill();
}

const colour = (share) => `hsl(${55 - 200 * share} 85% ${68 - 12 * share}%)`;

export function drawScale(canvas) {
  const { pen, width, height } = surface(canvas);
  for (let x = 0; x < width; x++) {
    pen.fillStyle = colour(x / width);
    pen.fillRect(x, 0, 1, height);
  }
}

// `geometry.points` lie in the unit square, and `geometry.roads` are in order of opening.
export function drawMap(canvas, geometry, { open, distances }, far, path) {
  const { pen, width, height } = surface(canvas);
  const at = (vertex) => [geometry.points[vertex][0] * width, geometry.points[vertex][1] * height];
  pen.lineCap = pen.lineJoin = "round";
  for (const [from, to] of geometry.roads.slice(0, open)) {
    const reached = distances[to] !== null;
    stroke(pen, [at(from), at(to)], reached ? colour(distances[to] / far) : "#3b4554", reached ? 1.7 : 1);
  }
  stroke(pen, path.map(at), "#fff", 3);
  pen.beginPath();
  pen.arc(...at(geometry.source), 6, 0, 2 * Math.PI);
  pen.fillStyle = "#fff";
  pen.fill();
}

export function nearestVertex(canvas, geometry, click) {
  const gaps = geometry.points.map(([x, y]) =>
    Math.hypot(x * canvas.clientWidth - click.offsetX, y * canvas.clientHeight - click.offsetY),
  );
  return gaps.indexOf(Math.min(...gaps));
}
