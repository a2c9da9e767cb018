// Canvas drawing: the charts.

export function surface(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  canvas.width = width * devicePixelRatio;
  canvas.height = height * devicePixelRatio;
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  return { pen, width, height };
}

export function stroke(pen, points, style, width) {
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
