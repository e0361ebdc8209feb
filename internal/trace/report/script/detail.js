// The pane that describes the selected message.
function fields(name, value, depth) {
  if (Array.isArray(value) && value.length && value.every(Number.isFinite)) value = value.join(" "); // such as an IMSI's digits
  let entries = value !== null && typeof value === "object" ? Object.entries(value) : null;
  while (entries?.length === 1 && entries[0][1] !== null && typeof entries[0][1] === "object") { // a chain of choices takes one line
    name += (name ? " › " : "") + entries[0][0];
    entries = Object.entries(entries[0][1]);
  }
  if (!entries?.length) return el("div", "", el("span", "name", name + (entries || value === null ? "" : ": ")), !entries && value !== null && String(value));
  const children = entries.map(([n, v]) => fields(n, v, depth + 1));
  return depth === 0 ? el("div", "fields", ...children) : Object.assign(el("details", "", el("summary", "", name), ...children), { open: depth < 3 });
}

const PAIRS = { "MAC-I": ["MAC-I", "XMAC-I"], "NAS-MAC": ["NAS-MAC", "XNAS-MAC"], AUTN: ["MAC-A", "XMAC-A"], RES: ["RES", "XRES"] };

function check(c) {
  const list = el("dl"), key = keys.get(c.key), [received, expected] = PAIRS[c.name] ?? ["Received", "Expected"];
  const add = (name, className, ...value) => value[0] !== undefined && list.append(el("dt", "", name), el("dd", className, ...value));
  if (key) add("Key", "", chip(key.name, key.family), el("span", "hint", key.from));
  if (key && key.family !== key && isLeaf(key)) add("From", "", key.family.name + " ", el("span", "hint", key.family.from));
  add("Value", "mono", key?.key);
  add("COUNT", "mono", c.count);
  add(received, "mono", c.received);
  add(expected, c.expected === c.received ? "mono" : "mono differs", c.expected);
  add("Note", "", c.note);
  add("Rests on", "", c.rests_on && `a key that ${c.rests_on} carried`);
  if (c.status === "failed" && protects(c)) add("Fate", "", "Its receiver must discard it");
  if (c.repeat) add("Counted", "hint", "once, on the other link");
  return el("div", "check", el("p", "", c.name, badge(c.status)), list);
}

function describe(m) {
  if (!m) return $("detail").replaceChildren();
  const route = `${trace.nodes[m.from].name}${m.as ? `, posing as ${m.as},` : ""} → ${trace.nodes[m.to].name} on ${m.link}`;
  const procedure = procedures.get(m.procedure);
  $("detail").replaceChildren(...[
    el("h3", "", titleOf(m)),
    el("p", "hint", dotted(m.octets ? `${m.up ?? 0} uplink, ${m.down ?? 0} downlink, ${plural(m.octets, "octet")}` : route, placeOf(m), ues.has(m.ue) && ueName(ues.get(m.ue)))),
    m.detail && el("p", m.refusal ? "finding failed" : "", m.detail),
    ...m.marks.map(mark => el("p", "finding " + ACTS[mark.act].tone, testimony(mark, "it"))),
    ...[...new Set(m.findings.map(f => f.text))].map(text => el("p", "finding " + (m.status === "failed" ? "failed" : "warning"), text)),
    ...m.checks.map(check),
    procedure && el("div", "check", el("p", "", `${sentence(procedure.name).slice(0, -1)}, ${duration(procedure)}`, badge(procedure.outcome)), chain(procedure)),
    ...m.layers.filter(l => l.fields).reverse().flatMap(l => {
      const parsed = JSON.parse(l.fields);
      return [el("h4", "", l.protocol + " fields"), fields("", l.protocol !== "NAS" && parsed.value || parsed, 0)];
    })].filter(Boolean));
  $("detail").scrollTop = 0;
}
