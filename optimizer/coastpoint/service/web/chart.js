// The advised speed and the limit over the distance ahead.

const LEFT = 34, RIGHT = 12, TOP = 30, BOTTOM = 24;

export function drawChart(svg, train) {
  const { width, height } = svg.getBoundingClientRect();
  if (width <= LEFT + RIGHT) return;
  const { position, speed } = train.state;
  const profile = train.advice.profile;
  const span = width < 600 ? 5000 : 10000;
  const top = 20 * Math.ceil(profile.limit_kmh.reduce((a, b) => Math.max(a, b), speed) / 20);
  const ahead = (place) => (place - position) * train.way;
  const x = (distance) => LEFT + (distance / span) * (width - LEFT - RIGHT);
  const y = (kmh) => height - BOTTOM - (kmh / top) * (height - TOP - BOTTOM);
  const path = (points) => points.map(([distance, kmh]) => `${x(distance)},${y(kmh)}`).join(" ");
  const shown = (columns) =>
    [...columns.position_m.keys()].slice(0, -1).filter(
      (row) => ahead(columns.position_m[row + 1]) > 0 && ahead(columns.position_m[row]) < span,
    );
  const point = (columns, row) => [ahead(columns.position_m[row]), columns.speed_kmh[row]];

  svg.replaceChildren();
  for (let kmh = 0; kmh <= top; kmh += top > 160 ? 40 : 20) {
    add(svg, "line", { class: "grid", x1: LEFT, x2: x(span), y1: y(kmh), y2: y(kmh) });
    add(svg, "text", { x: LEFT - 10, y: y(kmh) + 4, "text-anchor": "end" }, kmh);
  }
  for (let km = 0; km < span / 1000; km += 1) {
    add(svg, "text", { x: x(km * 1000), y: height - 5, "text-anchor": "middle" }, km ? `${km} km` : "Here");
  }

  // An inner picture clips what lies behind the train and beyond the span.
  const inner = x(span) - LEFT;
  const plot = add(svg, "svg", { x: LEFT, width: inner, height, viewBox: `${LEFT} 0 ${inner} ${height}` });
  const rows = shown(profile);
  const steps = rows.flatMap((row) =>
    [row, row + 1].map((end) => [ahead(profile.position_m[end]), profile.limit_kmh[row]]),
  );
  add(plot, "polyline", { class: "limit", points: path(steps) });
  if (train.former) {
    const former = train.former.profile;
    const points = shown(former).flatMap((row) => [point(former, row), point(former, row + 1)]);
    add(plot, "polyline", { class: "former", points: path(points) });
  }
  for (const phase of train.advice.phases) {
    const [from, to] = [ahead(phase.position_m), ahead(phase.end_position_m)];
    const within = rows.filter((row) => {
      const middle = ahead((profile.position_m[row] + profile.position_m[row + 1]) / 2);
      return from < middle && middle <= to;
    });
    if (!within.length) continue;
    const points = [...within, within.at(-1) + 1].map((row) => point(profile, row));
    const under = [[points[0][0], 0], ...points, [points.at(-1)[0], 0]];
    add(plot, "polygon", { class: "under", "data-action": phase.action, points: path(under) });
    add(plot, "polyline", { class: "plan", "data-action": phase.action, points: path(points) });
  }

  const { timing_points, stops } = train.journey;
  let free = 0;
  for (const { name, position_m } of timing_points.length ? timing_points : stops) {
    const distance = ahead(position_m);
    if (distance < -1 || distance > span) continue;
    add(svg, "line", { class: "mark", x1: x(distance), x2: x(distance), y1: TOP - 6, y2: y(0) });
    const label = add(svg, "text", { class: "place", y: TOP - 11 }, name);
    const length = label.getComputedTextLength();
    const start = Math.max(0, Math.min(x(distance) - length / 2, width - length));
    label.setAttribute("x", start);
    if (start < free) label.remove();
    else free = start + length + 8;
  }
  add(svg, "circle", { class: "train", cx: x(0), cy: y(speed), r: 8 });
}

function add(parent, tag, attributes, text = "") {
  const element = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return parent.appendChild(element);
}
