// Shows one stop of the slider: its image chips, and its tracks with their encounter planes.

function html(tag, className, ...children) {
  const element = Object.assign(document.createElement(tag), { className });
  element.append(...children); // strings go in as text, never as markup
  return element;
}

function svg(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

function chipFigure({ png, size: [width, height], detection, caption }) {
  const picture = svg("svg", { viewBox: `0 0 ${width} ${height}`, role: "img" });
  picture.append(svg("image", { href: `data:image/png;base64,${png}`, width, height }));
  if (detection?.every(Number.isFinite)) {
    const [cx, cy, across] = detection;
    picture.append(svg("circle", { cx, cy, r: across / 2 + 2.5 })); // clear of the light itself
  }
  return html("figure", "chip", picture, html("figcaption", "", caption.join(" · ")));
}

function planeFigure(plane, colour, keepOut) {
  const [x, y, rx, ry, turn, radius] = plane;
  const reach = 1.15 * Math.max(2 * radius, Math.hypot(x, y) + Math.max(rx, ry));
  const unit = 50 / reach;
  const drawing = svg("g", { transform: "scale(1 -1)" },
    svg("circle", { class: "keep-out", r: (keepOut ?? 0) * unit }),
    svg("circle", { class: "body", r: Math.max(radius * unit, 1) }),
    svg("ellipse", {
      rx: Math.max(rx * unit, 0.6),
      ry: Math.max(ry * unit, 0.6),
      transform: `translate(${x * unit} ${y * unit}) rotate(${turn})`,
      color: colour,
    }));
  const across = reach < 500 ? `${Math.round(2 * reach)} m` : `${(reach / 500).toFixed(1)} km`;
  return html("figure", "plane",
    svg("svg", { viewBox: "-50 -50 100 100", role: "img" }, drawing),
    html("figcaption", "", `${across} across`));
}

function trackPanel(track, keepOut) {
  const rows = Object.entries(track.rows).flatMap(([name, value]) => [html("dt", "", name), html("dd", "", value)]);
  const heading = html("h4", "", `Track ${track.track} `, html("span", `badge ${track.level}`, track.level));
  const panel = html("div", "track", html("div", "", heading, html("dl", "", ...rows)));
  if (track.plane?.every(Number.isFinite)) panel.append(planeFigure(track.plane, track.colour, keepOut));
  return panel;
}

function showMoment(moment, firstTrack, keepOut) {
  const fill = (id, children, otherwise) =>
    document.getElementById(id).replaceChildren(...(children.length ? children : [html("p", "absent", otherwise)]));
  const chosen = (track) => Number(track.track === firstTrack);
  const tracks = [...moment.tracks].sort((a, b) => chosen(b) - chosen(a));
  fill("tracks", tracks.map((track) => trackPanel(track, keepOut)), "No track in this cycle.");
  fill("chips", (moment.chips ?? []).map(chipFigure),
    moment.chips ? "No chip was recorded in this cycle." : "Left out to keep the page small; the log has them.");
}
