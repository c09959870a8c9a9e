// The form, its results, and files of many patients. Text only ever enters as textContent.

const DAY = 86400000, OTHER = "(other)";
const DATE = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?)(Z|[-+]\d\d:\d\d)?)?$/;
const byId = (id) => document.getElementById(id);
const rounded = (number, digits = 4) =>
  String(Math.abs(number) >= 10 ** digits ? Math.round(number) : Number(number.toPrecision(digits)));

function add(parent, tag, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

function daysOf(text) {
  const [, date, time = "00:00", zone = "Z"] = DATE.exec(text) ?? [];
  const midnight = Date.parse(date);
  if (Number.isNaN(midnight) || !new Date(midnight).toISOString().startsWith(date)) return NaN;
  const moment = Date.parse(`${date}T${time}${zone}`), days = Math.floor(moment / DAY);
  return days + (moment - days * DAY) / DAY;
}

function numberOf(input, text) {
  if (input.kind === "date") return daysOf(text);
  if (NUMBER.test(text)) return Number(text);
  if (/^(true|false)$/i.test(text)) return +/^true$/i.test(text);
  return input.isPredictor ? NaN : daysOf(text); // the model does not know what a term's columns held
}

function rangeText({ lower, upper }, kind) {
  const shown = (end) =>
    kind === "date" ? new Date(end * DAY).toISOString().slice(0, 10) : rounded(end, 6);
  return `${shown(lower)} to ${shown(upper)}`;
}

function isOutside(value, { lower, upper }) {
  const slack = 1e-12 * (upper - lower + Math.abs(value));
  return value < lower - slack || value > upper + slack;
}

// A value, with any doubt about it. An error leaves the patient without a prediction.
function readValue(input, text) {
  if (input.kind === "text") {
    const at = [text, text.trim()].map((own) => input.texts.indexOf(own)).find((own) => own >= 0);
    if (at !== undefined) return { value: input.codes[at] };
    return { value: input.levels.length, doubt: !input.isOpen && "is not a level that the model knows" };
  }
  if (["", "NA", "NaN", "nan"].includes(text.trim())) return { value: NaN };
  const value = numberOf(input, text.trim());
  if (!Number.isFinite(value))
    return { value, isError: true, doubt: `is not a ${input.kind === "date" ? "date (YYYY-MM-DD)" : "number"}` };
  if (input.levels.length && !input.levels.some((level) => numberOf(input, level) === value))
    return { value, doubt: "is not a level that the model knows" };
  const outside = input.range && isOutside(value, input.range);
  return { value, doubt: outside && `is outside ${input.range.basis}, ${rangeText(input.range, input.kind)}` };
}

function assess(texts, nameOf) {
  const read = model.inputs.map((input, at) => readValue(input, texts[at]));
  const names = model.inputs.map(nameOf);
  const notes = read.flatMap(({ doubt }, at) => (doubt ? [`${names[at]} ${doubt}.`] : []));
  if (read.some(({ isError }) => isError)) return { read, notes, estimates: null };
  const x = predictorsOf(read.map(({ value }) => value)), estimates = predict(x);
  for (const { predictor, term, range } of model.termRanges)
    if (isOutside(x[predictor], range)) notes.push(`${term} is outside ${range.basis}.`);
  const isBlank = (name) => Number.isNaN(read[model.inputs.findIndex((own) => own.name === name)].value);
  model.terms.forEach(({ term, columns }, at) => {
    if (columns.length && !Number.isFinite(x[at]) && !columns.some(isBlank))
      notes.push(`${term} is not defined for these values.`);
  });
  const blank = names.filter((_, at) => Number.isNaN(read[at].value)).join(", ");
  if (blank) notes.push(estimates ? `Predicted without: ${blank}.` : `Still needed: ${blank}.`);
  return { read, notes: [...new Set(notes)], estimates };
}

function classOf(estimates) {
  const { classes, rare, threshold } = model.rule;
  return classes[estimates[rare] >= threshold - 1e-12 ? rare : 1 - rare];
}

function shown(result, value) {
  if (!result.isShare) return rounded(value);
  return value < 0.0005 ? "<0.1%" : value >= 0.9995 ? ">99.9%" : `${(100 * value).toFixed(1)}%`;
}

const fields = model.inputs.map((input, at) => {
  const box = add(byId("fields"), "div"), id = `field-${at}`;
  add(box, "label", { htmlFor: id, textContent: input.label + (input.unit && ` (${input.unit})`) });
  const isChoice = input.kind === "text" || input.levels.length > 0;
  const control = add(box, isChoice ? "select" : "input", { id });
  if (isChoice)
    for (const level of ["", ...input.levels, ...(input.isOpen ? [OTHER] : [])])
      add(control, "option", { value: level, textContent: level });
  else Object.assign(control, { type: input.kind === "date" ? "date" : "number", step: "any" });
  control.setAttribute("aria-describedby", `hint-${at}`);
  return { input, control, hint: add(box, "p", { id: `hint-${at}` }) };
});

const cells = model.results.map((result) => {
  const row = add(byId("results"), "tr");
  add(row, "th", { scope: "row", textContent: result.label });
  const cell = add(row, "td", { className: "result" });
  add(row, "td", { textContent: shown(result, model.cohort[result.at]) });
  return cell;
});

const charts = (model.chart?.curves ?? []).map((name) => {
  const figure = add(byId("charts"), "figure");
  add(figure, "figcaption", { textContent: `${name} over time` });
  const svg = figure.appendChild(document.createElementNS("http://www.w3.org/2000/svg", "svg"));
  svg.setAttribute("role", "img");
  svg.setAttribute("aria-label", `${name} over time, for the patient and the cohort`);
  return svg;
});

function update() {
  const texts = fields.map(({ control }) => (control.validity.badInput ? "?" : control.value));
  const found = assess(texts, (input) => input.label), isEmpty = texts.every((text) => !text);
  const estimates = isEmpty ? null : found.estimates;
  fields.forEach(({ input, control, hint }, at) => {
    const { doubt, isError } = found.read[at];
    hint.textContent = doubt ? `This ${doubt}.` : input.range ? rangeText(input.range, input.kind) : "";
    hint.className = doubt ? "hint warning" : "hint";
    control.setAttribute("aria-invalid", Boolean(isError));
  });
  model.results.forEach((result, k) => {
    cells[k].textContent = estimates ? shown(result, estimates[result.at]) : "\u2013";
    cells[k].dataset.value = estimates ? estimates[result.at] : NaN;
  });
  const notes = byId("notes");
  notes.replaceChildren();
  if (estimates && model.rule) add(notes, "p", { textContent: `Predicted class: ${classOf(estimates)}` });
  if (isEmpty) add(notes, "p", { textContent: "Enter the patient's values to see a prediction." });
  else for (const note of found.notes) add(notes, "p", { className: "warning", textContent: note });
  charts.forEach((svg, cause) => drawChart(svg, cause, estimates));
}

function predictFile(text) {
  const separator = separatorOf(text), [header = [], ...rows] = parseCsv(text, separator);
  const places = model.inputs.map(({ name }) => {
    const found = header.flatMap((own, at) => (own === name || own.trim() === name ? [at] : []));
    if (found.length === 1) return found[0];
    throw new Error(`The file has ${found.length ? "more than one" : "no"} column named ${name}.`);
  });
  // Where semicolons part the fields, a comma is the decimal mark.
  const hasComma = (at, k) => model.inputs[k].kind !== "text" && rows.some((row) => row[at]?.includes(","));
  const mark = separator === ";" && places.some(hasComma) ? "," : ".";
  let predicted = 0, noted = 0;
  const lines = rows.map((row, number) => {
    if (row.length !== header.length)
      throw new Error(`Row ${number + 2} has ${row.length} fields, and the header has ${header.length}.`);
    const texts = places.map((at, k) => (model.inputs[k].kind === "text" ? row[at] : row[at].replace(mark, ".")));
    const { estimates, notes } = assess(texts, (input) => input.name);
    predicted += Boolean(estimates);
    noted += notes.length > 0;
    const values = model.results.map(({ at }) => (estimates ? String(estimates[at]).replace(".", mark) : ""));
    if (model.rule) values.push(estimates ? classOf(estimates) : "");
    return [...row, ...values, notes.join(" ")];
  });
  const added = [...model.results.map(({ column }) => column), ...(model.rule ? ["class"] : []), "note"];
  const unused = (name) => (header.includes(name) ? unused(`${name}.new`) : name);
  const status = `Rows with a prediction: ${predicted} of ${rows.length}. Rows with a note: ${noted}.`;
  return { csv: writeCsv([[...header, ...added.map(unused)], ...lines], separator), status };
}

async function readFile() {
  const [file] = byId("file").files, link = byId("download"), message = byId("file-status");
  if (!file) return;
  link.hidden = true;
  URL.revokeObjectURL(link.href);
  Object.assign(message, { textContent: "Predicting\u2026", className: "" });
  try {
    const { csv, status } = predictFile(decodeText(await file.arrayBuffer()));
    Object.assign(link, { href: URL.createObjectURL(new Blob([csv], { type: "text/csv" })), hidden: false });
    message.textContent = `${file.name}: ${status}`;
  } catch (error) {
    Object.assign(message, { textContent: `${file.name}: ${error.message}`, className: "warning" });
  }
  byId("file").value = ""; // so that a corrected file of the same name is read again
}

byId("columns").textContent = model.inputs.map(({ name }) => name).join(", ");
byId("patient").addEventListener("input", update);
byId("patient").addEventListener("submit", (event) => event.preventDefault());
byId("clear").addEventListener("click", () => {
  for (const { control } of fields) control.value = "";
  update();
});
byId("file").addEventListener("change", readFile);
addEventListener("resize", update);
update();
