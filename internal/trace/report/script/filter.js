// Which messages the controls ask for.

// squash makes "cell update" and "CellUpdate", or "kasme" and "K_ASME", alike.
const squash = text => text.toLowerCase().replace(/[\s_-]+/g, "");

// index gives each message its names, which a search must equal, and a text, which it may be a part of.
function index() {
  const born = grouped(trace.keys, frameOf), names = k => k ? [k.name, k.family.name] : [];
  for (const m of messages) {
    const own = [trace.nodes[m.from].name, trace.nodes[m.to].name, m.link, frameOf(m), String(m.frame),
      ...m.checks.flatMap(c => names(keys.get(c.key))), ...(born.get(frameOf(m)) ?? []).filter(k => !k.ue || k.ue === m.ue).map(k => k.name),
      ...m.checks.filter(protects).flatMap(c => familyOf(c)?.leaves.filter(l => l.name.replace(/enc$/, "int") === keys.get(c.key).name).map(l => l.name) ?? [])];
    m.names = own.map(squash);
    m.text = [...own, ...m.layers.flatMap(l => [l.name, l.protocol]), m.detail, ues.get(m.ue)?.imsi, m.status,
      ...m.findings.map(f => f.cause), ...m.marks.flatMap(mark => [ACTS[mark.act].sign, mark.cause])].filter(Boolean).map(squash).join("\n");
  }
}

// search takes the closest reading that finds anything: a node, key, link or frame; a phrase; each word anywhere.
function search(query) {
  const phrase = squash(query), words = query.split(/\s+/).map(squash);
  if (!phrase) return () => true;
  if (!messages[0]?.names) index();
  return [m => m.names.includes(phrase), m => m.text.includes(phrase)].find(test => messages.some(test)) ?? (m => words.every(word => m.text.includes(word)));
}

const SHOW = new Map([["all", () => true], ["protected", m => m.status !== "plain"], ["problems", isProblem]]);
const chosenUE = () => Number($("ue").value);
let shown = [], listedUE = null;

function filter() {
  const ue = chosenUE(), show = SHOW.get($("show").value), found = search($("search").value);
  shown = messages.filter(m => (!ue || m.ue === ue) && show(m) && found(m));
  $("shown").textContent = (shown.length < messages.length ? number(shown.length) + " of " : "") + plural(messages.length, "message") + " · coloured by the key that protects each";
  if (ue !== listedUE) {
    listedUE = ue;
    listProcedures();
    tree();
  }
  layout();
}
