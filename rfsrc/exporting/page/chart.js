// The patient's curve beside the cohort's.

function shape(parent, tag, attributes, text = "") {
  const element = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return parent.appendChild(element);
}

function ticks(lower, upper, most) {
  const unit = 10 ** Math.floor(Math.log10((upper - lower) / most));
  const step = unit * [1, 2, 5, 10].find((factor) => (upper - lower) / (unit * factor) <= most);
  const found = [];
  for (let k = Math.ceil(lower / step); k * step <= upper + step * 1e-9; k++)
    found.push(Number((k * step).toPrecision(12)));
  return found;
}

function drawChart(svg, cause, estimates) {
  const width = svg.clientWidth || 400, height = 270;
  const left = 46, right = width - 16, top = 34, bottom = height - 44;
  const times = Array.from(model.times, (time) => time / model.chart.unitLength);
  const curveOf = (values) => times.map((_, at) => values[at * model.width + cause]);
  const curves = { cohort: curveOf(model.cohort), ...(estimates && { patient: curveOf(estimates) }) };
  const highest = Math.max(...Object.values(curves).flat());
  const limit = [0.02, 0.05, 0.1, 0.2, 0.5].find((own) => highest <= own) ?? 1;
  const start = times[0], end = Math.max(times.at(-1), start + 1e-9);
  const x = (time) => left + ((time - start) / (end - start)) * (right - left);
  const y = (risk) => bottom - (risk / limit) * (bottom - top);

  svg.replaceChildren();
  svg.setAttribute("viewBox", `0 0 ${width} ${height}`);
  for (const percent of ticks(0, 100 * limit, 5)) {
    const level = y(percent / 100);
    shape(svg, "line", { class: "grid", x1: left, x2: right, y1: level, y2: level });
    shape(svg, "text", { x: left - 6, y: level + 4, "text-anchor": "end" }, `${percent}%`);
  }
  for (const time of ticks(start, end, width < 400 ? 5 : 7))
    shape(svg, "text", { x: x(time), y: bottom + 18, "text-anchor": "middle" }, time);
  shape(svg, "text", { x: (left + right) / 2, y: height - 6, "text-anchor": "middle" }, model.chart.axis);
  Object.entries(curves).forEach(([name, curve], k) => {
    const points = curve.map((risk, at) => `${x(times[at])},${y(risk)}`).join(" ");
    shape(svg, "polyline", { class: name, points });
    shape(svg, "line", { class: name, x1: left + 100 * k, x2: left + 100 * k + 24, y1: 14, y2: 14 });
    shape(svg, "text", { x: left + 100 * k + 30, y: 18 }, name === "cohort" ? "Cohort" : "Patient");
  });
  if (estimates)
    for (const at of model.chart.marks)
      shape(svg, "circle", { cx: x(times[at]), cy: y(curves.patient[at]), r: 4 });
}
