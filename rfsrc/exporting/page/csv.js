// Reading and writing CSV.

const NUMBER = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i;

function decodeText(buffer) {
  const [first, second] = new Uint8Array(buffer);
  if (first === 0xff && second === 0xfe) return new TextDecoder("utf-16le").decode(buffer);
  try {
    return new TextDecoder("utf-8", { fatal: true }).decode(buffer);
  } catch {
    return new TextDecoder("windows-1252").decode(buffer);
  }
}

function separatorOf(text) {
  const header = text.replace(/"[^"]*"/g, "").trimStart().split(/[\r\n]/, 1)[0];
  const count = (mark) => header.split(mark).length;
  return [",", ";", "\t"].reduce((best, mark) => (count(mark) > count(best) ? mark : best));
}

function parseCsv(text, separator) {
  const field = new RegExp(
    `(?:"([^"]*(?:""[^"]*)*)"|(?!")([^${separator}\\r\\n]*))(${separator}|\\r\\n?|\\n|$)`, "y");
  const rows = [];
  let row = [];
  while (field.lastIndex < text.length || row.length) {
    const found = field.exec(text);
    if (!found) throw new Error(`Row ${rows.length + 1} has a quotation mark out of place.`);
    row.push(found[2] ?? found[1].replaceAll('""', '"'));
    if (found[3] === separator) continue;
    if (row.length > 1 || found[2] !== "") rows.push(row);
    row = [];
  }
  return rows;
}

// A spreadsheet would run text that begins like a formula, unless an apostrophe comes first.
function csvCell(text) {
  const runs = /^\s*[=+\-@]|^[\t\r]/.test(text) && !NUMBER.test(text.trim().replace(",", "."));
  const safe = runs ? `'${text}` : text;
  return /[",;\t\r\n]/.test(safe) ? `"${safe.replaceAll('"', '""')}"` : safe;
}

function writeCsv(rows, separator) {
  return `\ufeff${rows.map((row) => `${row.map(csvCell).join(separator)}\r\n`).join("")}`;
}
