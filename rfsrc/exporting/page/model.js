// Predictions from the description that rfsrc/exporting/description.py defines.

const model = JSON.parse(document.getElementById("model").textContent, (_, value) => {
  if (!value?.typed) return value;
  const text = atob(value.bytes);
  const bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  return new globalThis[`${value.typed}Array`](bytes.buffer);
});

const END = -1, OWN_VALUE = -1, IS_MISSING = -2;
const clip = (x, lower, upper) => Math.min(Math.max(x, lower), upper);

const OPERATIONS = {
  add: (x, y) => x + y,
  subtract: (x, y) => x - y,
  multiply: (x, y) => x * y,
  divide: (x, y) => x / y,
  fmod: (x, y) => x % y,
  pow: (x, y) => (x === 1 ? 1 : x ** y),
  less: (x, y) => +(x < y),
  equal: (x, y) => +(x === y),
  isnan: (x) => +Number.isNaN(x),
  where: (test, yes, no) => (test ? yes : no),
  rint: (x) => (Math.abs(x % 1) === 0.5 ? 2 * Math.round(x / 2) : Math.round(x)),
  abs: Math.abs, exp: Math.exp, floor: Math.floor, log: Math.log, sin: Math.sin, sqrt: Math.sqrt,
};

function predictorsOf(inputs) {
  const values = [];
  for (const [operation, places, table] of model.steps) {
    const operands = places.map((at) => values[at]);
    if (operation === "constant") values.push(table[0]);
    else if (operation === "input") values.push(inputs[table[0]]);
    else if (operation === "pick") values.push(table[operands[0]] ?? NaN);
    else if (operation === "match") values.push((table.indexOf(operands[0]) + 1 || NaN) - 1);
    else values.push(OPERATIONS[operation](...operands));
  }
  return model.predictors.map((at) => values[at]);
}

function sumOfTerms(terms, first, x) {
  let sum = 0;
  for (let at = first; terms.variable[at] !== END; at++) {
    const value = x[terms.variable[at]], level = terms.level[at], isMissing = Number.isNaN(value);
    if (isMissing && level !== IS_MISSING) continue;
    const input = level === OWN_VALUE ? value : level === IS_MISSING ? +isMissing : +(value === level);
    sum += terms.coefficient[at] * (input - terms.centre[at]);
  }
  return sum;
}

function leafOf(part, node, x) {
  while (part.left[node] !== node) {
    const term = part.first_term[node], word = part.first_word[node];
    let value = term ? sumOfTerms(part.terms, term, x) : x[part.variable[node]];
    if (Number.isNaN(value)) {
      node = part.missing[node];
      continue;
    }
    if (word >= 0) value = 1 - ((part.words[word + (value >> 5)] >>> (value & 31)) & 1);
    node = part.left[node] + (value > part.cut[node]);
  }
  return part.leaf[node];
}

function fromTrees(part, x) {
  const width = model.width;
  const sums = new Float64Array(width * (model.times.length || 1));
  let count = 0;
  for (const root of part.roots) {
    const leaf = leafOf(part, root, x);
    if (Number.isNaN(part.values[leaf * width])) return sums.fill(NaN);
    count += part.counts[leaf];
    if (!model.times.length) for (let k = 0; k < width; k++) sums[k] += part.values[leaf * width + k];
    for (let at = part.first_rise[leaf]; at < part.first_rise[leaf + 1]; at++)
      sums[part.rise_places[at]] += part.rises[at];
  }
  for (let at = width; at < sums.length; at++) sums[at] += sums[at - width];
  return sums.map((sum) => sum / count);
}

function onBrokenLine(part, column, value) {
  const pieces = part.slopes.length / part.starts.length;
  let height = part.starts[column];
  for (let piece = 0; piece < pieces; piece++) {
    const at = column * (pieces + 1) + piece, start = part.knots[at];
    height += (clip(value, start, part.knots[at + 1]) - start) * part.slopes[column * pieces + piece];
  }
  return height;
}

function fromLinear(part, x) {
  const eta = Float64Array.from(part.intercepts);
  part.variables.forEach((variable, column) => {
    let value = x[variable];
    if (Number.isNaN(value)) return;
    if (part.levels[column] >= 0) value = +(value === part.levels[column]);
    else if (part.knots.length) value = onBrokenLine(part, column, value);
    for (let k = 0; k < eta.length; k++)
      eta[k] += (value - part.centres[column]) * part.coefficients[column * eta.length + k];
  });
  if (part.link === "identity") return eta;
  if (part.link === "cox") return coxIncidences(part, eta.map((own) => Math.exp(clip(own, -300, 300))));
  const shares = eta.map((own) => 1 / (1 + Math.exp(-clip(own, -30, 30))));
  const total = shares.reduce((sum, share) => sum + share);
  return shares.map((share) => share / total);
}

// Each fall in event-free survival is shared among the causes by their hazards then.
function coxIncidences(part, risks) {
  const width = risks.length, reached = new Float64Array(width);
  const incidences = new Float64Array(width * part.steps.length);
  let jump = 0, cumulative = 0;
  part.steps.forEach((end, time) => {
    for (; jump < end; jump++) {
      const hazards = risks.map((risk, k) => risk * part.hazards[jump * width + k]);
      const total = hazards.reduce((sum, hazard) => sum + hazard);
      const fall = -Math.exp(-cumulative) * Math.expm1(-total);
      cumulative += total;
      if (total > 0) hazards.forEach((hazard, k) => (reached[k] += fall * (hazard / total)));
    }
    incidences.set(reached, time * width);
  });
  return incidences;
}

// The incidences by time and cause, or else the predicted values; null if the row has none.
function predict(x) {
  if (x.some((value) => Math.abs(value) === Infinity)) return null;
  const total = new Float64Array(model.cohort.length);
  for (const part of model.parts)
    (part.link ? fromLinear : fromTrees)(part, x).forEach((own, at) => (total[at] += part.weight * own));
  if (total.some(Number.isNaN)) return null;
  return model.times.length ? total.map((risk) => clip(risk, 0, 1)) : total;
}
