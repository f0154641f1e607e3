// The relative orbit in three dimensions, as SVG: it needs no graphics card, and it prints.

const space = document.getElementById("space"); // absent from a log with no track
const eye = { turn: 0.6, tilt: 0.45 };
let scene;
let spaceMoment;

function startSpace(given) {
  if (!space) return;
  scene = given;
  const turnBy = (across, up) => {
    eye.turn += across;
    eye.tilt = Math.max(-1.5, Math.min(1.5, eye.tilt + up));
    showSpace(spaceMoment);
  };
  space.addEventListener("pointerdown", (event) => space.setPointerCapture(event.pointerId));
  space.addEventListener("pointermove", (event) => {
    if (space.hasPointerCapture(event.pointerId)) turnBy(event.movementX / 120, event.movementY / 120);
  });
  space.addEventListener("keydown", (event) => {
    const step = { ArrowLeft: [-0.1, 0], ArrowRight: [0.1, 0], ArrowUp: [0, -0.1], ArrowDown: [0, 0.1] }[event.key];
    if (!step) return;
    event.preventDefault();
    turnBy(...step);
  });
  new ResizeObserver(() => showSpace(spaceMoment)).observe(space);
}

// From RTN to right and down on the screen, with north up.
function project([r, t, n]) {
  const [sin, cos] = [Math.sin(eye.turn), Math.cos(eye.turn)];
  return [r * sin - t * cos, -(r * cos + t * sin) * Math.sin(eye.tilt) - n * Math.cos(eye.tilt)];
}

function showSpace(moment) {
  if (!space) return;
  spaceMoment = moment;
  const paths = scene.paths.map(({ colour, points, times }) =>
    ({ colour, points: points.filter((_, index) => inZoom(times[index])) }));
  const all = [[0, 0, 0], ...paths.flatMap((path) => path.points)];
  const [low, high] = [Math.min, Math.max].map((pick) =>
    [0, 1, 2].map((axis) => all.reduce((best, point) => pick(best, point[axis]), 0)));
  const reach = Math.max(scene.leastReach, ...high.map((value, axis) => value - low[axis]));
  const decade = 10 ** Math.floor(Math.log10(reach / 8));
  const cell = decade * [1, 2, 5, 10].find((factor) => factor * decade >= reach / 8);
  const [[r0, t0], [r1, t1]] = [low.map((x) => Math.ceil(x / cell) - 1), high.map((x) => Math.floor(x / cell) + 1)];
  const grid = [];
  for (let r = r0; r <= r1; r++) grid.push([[r * cell, t0 * cell, 0], [r * cell, t1 * cell, 0]]);
  for (let t = t0; t <= t1; t++) grid.push([[r0 * cell, t * cell, 0], [r1 * cell, t * cell, 0]]);
  const tips = { "+R": [(r1 + 0.4) * cell, 0, 0], "+T": [0, (t1 + 0.4) * cell, 0], "+N": [0, 0, Math.max(high[2], cell)] };

  const flat = [...all, ...grid.flat(), ...Object.values(tips)].map(project);
  const [[left, top], [right, bottom]] = [Math.min, Math.max].map((pick) =>
    [0, 1].map((axis) => flat.reduce((best, point) => pick(best, point[axis]), 0)));
  const { width, height } = space.getBoundingClientRect();
  const scale = Math.min((width - 50) / (right - left), (height - 50) / (bottom - top));
  const place = (point) => {
    const [x, y] = project(point);
    return [width / 2 + scale * (x - (left + right) / 2), height / 2 + scale * (y - (top + bottom) / 2)];
  };
  const stroke = (lines, colour, thickness) => svg("path", {
    d: lines.filter((line) => line.length).map((line) => `M${line.map((point) => place(point).map((x) => x.toFixed(1)))}`).join(""),
    stroke: colour,
    "stroke-width": thickness,
  });
  const dot = (point, r, more) => svg("circle", { cx: place(point)[0], cy: place(point)[1], r, ...more });
  const shadow = ([r, t]) => [r, t, 0];
  const fine = all.length > 1500;
  const now = (moment?.tracks ?? []).filter((track) => inZoom(moment.x) && track.rtn.every(Number.isFinite));
  space.replaceChildren(
    stroke(grid, "#e3e8ef", 1),
    stroke(paths.map(({ points }) => points.map(shadow)), "#c3cbd7", fine ? 0.4 : 1),
    stroke(Object.values(tips).map((tip) => [[0, 0, 0], tip]), "#4c596d", 1),
    ...paths.map(({ colour, points }) => stroke([points], colour, fine ? 0.5 : 1.6)),
    ...now.flatMap(({ rtn, colour }) =>
      [stroke([[rtn, shadow(rtn)]], colour, 0.8), dot(rtn, 6, { fill: "#fffa", stroke: colour, "stroke-width": 2 })]),
    dot([0, 0, 0], 4, { fill: "#1b2638" }),
    ...Object.entries(tips).map(([name, tip]) => svg("text", { x: place(tip)[0], y: place(tip)[1] - 11 }, name)),
  );
  document.getElementById("space-scale").textContent = `a square is ${Number(cell.toPrecision(1))} km`;
}
