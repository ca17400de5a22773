// Painting the grid on one canvas. A frame turns the data's positions into pixels:
// x * frame.zoom + frame.left, and likewise for y.

const [TOWER, SUBSTATION, SOURCE] = [0, 1, 2];
const ROUTE_COLOUR = "#2b8fd8";
const MOST_LABELS = 14;

const pixel = (frame, xy, i) => [xy[2 * i] * frame.zoom + frame.left, xy[2 * i + 1] * frame.zoom + frame.top];
const inView = (frame, x, y) => x > -12 && y > -12 && x < frame.width + 12 && y < frame.height + 12;

function drawSymbol(pen, shape, x, y, radius, colour, outline) {
  pen.beginPath();
  if (shape === "square") pen.rect(x - radius, y - radius, 2 * radius, 2 * radius);
  else if (shape === "load") pen.arc(x, y, radius, 0, 2 * Math.PI);
  else {
    const corners = shape === "triangle" ? [[0, -1.4], [1.3, 1], [-1.3, 1]] : [[0, -1.2], [1.2, 0], [0, 1.2], [-1.2, 0]];
    for (const [dx, dy] of corners) pen.lineTo(x + dx * radius, y + dy * radius);
    pen.closePath();
  }
  pen.fillStyle = shape === "load" ? "#fff" : colour;
  pen.strokeStyle = outline;
  pen.lineWidth = Math.min(1, radius / 4);
  pen.fill();
  pen.stroke();
  if (shape !== "load") return;
  pen.beginPath();
  pen.arc(x, y, radius * 0.76, 0, 2 * Math.PI);
  pen.fillStyle = colour;
  pen.fill();
}

function strokePaths(pen, frame, { xy, starts, rows }, wanted, colour, width, dash = []) {
  const { zoom, left, top } = frame;
  const side = (x, y) => (x < 0) | ((x > frame.width) << 1) | ((y < 0) << 2) | ((y > frame.height) << 3);
  Object.assign(pen, { strokeStyle: colour, lineWidth: width, lineCap: "round", lineJoin: "round" });
  pen.setLineDash(dash);
  for (let part = 0; part < rows.length; part++) {
    if (!wanted(rows[part])) continue;
    const end = starts[part + 1];
    let [lastX, lastY] = pixel(frame, xy, starts[part]);
    let down = false;
    pen.beginPath();
    for (let i = starts[part] + 1; i < end; i++) {
      const x = xy[2 * i] * zoom + left, y = xy[2 * i + 1] * zoom + top;
      if (i < end - 1 && Math.abs(x - lastX) + Math.abs(y - lastY) < 2) continue;
      const seen = !(side(x, y) & side(lastX, lastY));
      if (seen && !down) pen.moveTo(lastX, lastY);
      if (seen) pen.lineTo(x, y);
      down = seen;
      lastX = x;
      lastY = y;
    }
    pen.stroke();
  }
  pen.setLineDash([]);
}

// Of the towers that share a dot on the screen, only the likeliest to fail is drawn.
function drawTowers(pen, frame, data, view, size) {
  const { xy, kind } = data.assets, { classes, order, zero, line } = data.palette;
  const across = Math.ceil(frame.width / 2), best = new Int32Array(across * Math.ceil(frame.height / 2)).fill(-1);
  const rank = classes.map((_, grade) => order.indexOf(grade));
  for (let i = 0; i < kind.length; i++) {
    const x = xy[2 * i] * frame.zoom + frame.left, y = xy[2 * i + 1] * frame.zoom + frame.top;
    if (kind[i] !== TOWER || x < 0 || y < 0 || x >= frame.width || y >= frame.height) continue;
    const cell = (y >> 1) * across + (x >> 1);
    if (best[cell] < 0 || rank[view.assetClass[i]] > rank[view.assetClass[best[cell]]]) best[cell] = i;
  }
  const shown = best.filter((i) => i >= 0), round = shown.length < 8000;
  const dots = (wanted, colour, radius) => {
    pen.fillStyle = colour;
    for (const i of shown) {
      if (!wanted(view.assetClass[i])) continue;
      const [x, y] = pixel(frame, xy, i);
      if (!round) pen.fillRect(x - radius, y - radius, 2 * radius, 2 * radius);
      else {
        pen.beginPath();
        pen.arc(x, y, radius, 0, 2 * Math.PI);
        pen.fill();
      }
    }
  };
  const radius = size * 2.1;
  if (round) dots((grade) => grade !== zero, line, radius + 0.6);
  for (const grade of order) {
    dots((own) => own === grade, grade === zero ? line : classes[grade][1], grade === zero ? radius / 2 : radius);
  }
}

function drawHighlight(pen, frame, data, features, colour, width) {
  const lines = new Set(features);
  strokePaths(pen, frame, data.lines, (row) => lines.has(row), colour, width);
  pen.fillStyle = colour;
  for (const feature of features.filter((number) => number < 0)) {
    pen.beginPath();
    pen.arc(...pixel(frame, data.assets.xy, ~feature), width + 2, 0, 2 * Math.PI);
    pen.fill();
  }
}

// Labels come in order of importance; one that finds no room is left out. A strong one may stand
// further off, on a leader line.
function drawLabels(pen, frame, labels) {
  const taken = labels.map(({ x, y }) => [x - 7, y - 7, x + 7, y + 7]), written = [];
  taken.push([0, 0, 50, 80], [0, frame.height - 30, 110, frame.height]);
  const isFree = ([l, t, r, b]) => l > 0 && t > 0 && r < frame.width && b < frame.height
    && !taken.some((other) => l < other[2] && other[0] < r && t < other[3] && other[1] < b);
  const family = getComputedStyle(document.body).fontFamily;
  Object.assign(pen, { textBaseline: "middle", lineJoin: "round" });
  for (const { x, y, text, strong, colour } of labels) {
    // A plant and its substation often share a name.
    if (written.some((other) => other.text === text && Math.hypot(other.x - x, other.y - y) < 30)) continue;
    pen.font = `${strong ? "600 13px" : "11.5px"} ${family}`;
    const width = pen.measureText(text).width;
    // Each spot is a side (-1 for the left), a gap and a drop, in pixels.
    const beside = [[14, 0], [6, -18], ...(strong ? [[34, 0], [24, -32], [24, 32]] : []), [6, 18]];
    const spots = [...beside.flatMap((at) => [[1, ...at], [-1, ...at]]), [0, 0, -22], [0, 0, 22]];
    const boxes = spots.map(([side, gap, drop]) => {
      const left = x + side * gap + ((side - 1) * width) / 2;
      return [left, y + drop - 8, left + width, y + drop + 8];
    });
    const spot = boxes.findIndex(isFree), box = boxes[spot];
    if (!box) continue;
    taken.push(box);
    written.push({ x, y, text });
    if (spots[spot][1] > 20) {
      Object.assign(pen, { lineWidth: 1, strokeStyle: colour });
      pen.stroke(new Path2D(`M${x} ${y}L${box[0] > x ? box[0] - 2 : box[2] + 2} ${box[1] + 8}`));
    }
    Object.assign(pen, { lineWidth: 3.5, strokeStyle: "#fff", fillStyle: colour });
    pen.strokeText(text, box[0], box[1] + 8);
    pen.fillText(text, box[0], box[1] + 8);
  }
}

function drawScene(pen, frame, data, scene) {
  const { view, load, size } = scene, { palette, assets, lines, loads } = data;
  const colourOf = (grade) => palette.classes[grade][1];
  const longest = frame.width < 500 ? 18 : 42;
  const clip = (text) => (text.length > longest ? `${text.slice(0, longest - 1).trimEnd()}…` : text);
  if (scene.hazard) {
    const [[left, top], [right, bottom]] = [0, 1].map((i) => pixel(frame, view.raster.corners, i));
    Object.assign(pen, { imageSmoothingEnabled: false, globalAlpha: scene.basemap ? 0.5 : 1 });
    pen.drawImage(scene.hazard, left, top, right - left, bottom - top);
    pen.globalAlpha = 1;
  }
  if (data.faults) strokePaths(pen, frame, data.faults, () => true, palette.fault, 1, [5, 4]);
  const weakLinks = (load !== null && view.weakLinks[load]) || [];
  for (const link of weakLinks) drawHighlight(pen, frame, data, link.features, palette.weak, 15);
  if (load !== null) drawHighlight(pen, frame, data, scene.route, ROUTE_COLOUR, 8);

  strokePaths(pen, frame, lines, () => true, palette.line, Math.min(1, 1.3 * size));
  for (const grade of palette.order.filter((own) => own < palette.zero)) {
    strokePaths(pen, frame, lines, (row) => view.assetClass[lines.asset[row]] === grade, colourOf(grade), 2.2 * size);
  }
  drawTowers(pen, frame, data, view, size);

  const stationLabels = [], loadLabels = [];
  for (const i of scene.stations) {
    const [x, y] = pixel(frame, assets.xy, i);
    if (!inView(frame, x, y)) continue;
    const shape = assets.kind[i] === SOURCE ? "triangle" : "square";
    drawSymbol(pen, shape, x, y, 5 * size, colourOf(view.assetClass[i]), palette.outline);
    stationLabels.push({ x, y, text: clip(assets.name[i]), colour: palette.line });
  }
  for (const i of load === null ? scene.loads : [...scene.loads.filter((other) => other !== load), load]) {
    const [x, y] = pixel(frame, loads.xy, i);
    if (!inView(frame, x, y)) continue;
    drawSymbol(pen, "load", x, y, i === load ? 12 : 9.5 * size, colourOf(view.loadClass[i]), palette.outline);
    loadLabels.push({ x, y, i });
  }
  for (let i = 0; scene.problems && i < data.problems.text.length; i++) {
    drawSymbol(pen, "diamond", ...pixel(frame, data.problems.xy, i), 5, palette.problem, palette.outline);
  }
  drawLabels(pen, frame, [
    ...loadLabels.slice(loadLabels.length > MOST_LABELS ? -MOST_LABELS / 2 : 0).reverse().map(({ x, y, i }) => (
      { x, y, text: `${clip(loads.name[i])}: ${view.words[i]}`, strong: true, colour: palette.outline })),
    ...(stationLabels.length <= 2 * MOST_LABELS ? stationLabels : []),
  ]);
}
