"use strict";
// Nothing from the data becomes markup: every string goes in through a text node.
const [trace, ...messages] = JSON.parse(document.getElementById("data").textContent);
const ROW = 32, GUTTER = 276, MIN_LANE = 120, HEAD = 40, MAX_KEY_ROWS = 300, MAX_FINDINGS = 100;
const $ = id => document.getElementById(id);

function el(tag, className, ...children) {
  const e = document.createElement(tag);
  if (className) e.className = className;
  e.append(...children.filter(c => c !== null && c !== undefined && c !== false));
  return e;
}
function styled(e, properties) {
  for (const [name, value] of Object.entries(properties)) e.style.setProperty(name, typeof value === "number" ? value + "px" : value);
  return e;
}
const number = n => n.toLocaleString("en");
const plural = (n, noun) => `${number(n)} ${noun}${n === 1 ? "" : "s"}`;
const frameOf = p => trace.files.length > 1 ? `${p.file + 1}:${p.frame}` : String(p.frame);
const placeOf = p => `frame ${p.frame}` + (trace.files.length > 1 ? ` of ${trace.files[p.file].name}` : "");
const ueName = u => u.imsi ? "IMSI " + u.imsi : u.temporary_identity || "UE " + u.id;
const ues = new Map(trace.ues.map(u => [u.id, u]));

// Keys. A traffic key takes the colour of the key that it derives from, its family.
const keys = new Map(trace.keys.map(k => [k.id, Object.assign(k, { children: [], leaves: [] })]));
const isLeaf = k => /^K_(NAS|RRC|UP)/.test(k.name);
let colours = 0;
for (const k of keys.values()) {
  const parent = keys.get(k.parent);
  const twin = k.name === "IK" && keys.get(k.id - 1)?.name === "CK" && keys.get(k.id - 1);
  k.family = twin || (isLeaf(k) && parent ? parent : k);
  if (twin) twin.label = "CK, IK";
  if (k.family !== k) k.family.leaves.push(k); else parent?.family.children.push(k);
}
const protects = c => /MAC|ciphering|COUNT/.test(c.name);
const familyOf = c => keys.get(c?.key)?.family;
for (const m of messages) {
  for (const c of m.checks ??= []) if (familyOf(c) && protects(c)) familyOf(c).colour ??= `var(--k${colours++ % 8})`;
  m.text = (m.layers.map(l => l.name).join(" ") + " " + m.link).toLowerCase();
}
const colourOf = family => family?.colour ?? "var(--bare)";
const chip = (text, family) => styled(el("span", "chip", text), { "--key": family?.colour ?? "var(--soft)" });

const SIGNS = { verified: "✓ verified", failed: "✕ failed", unchecked: "? unchecked", discarded: "✕ discarded", lost: "✕ lost", deciphered: "deciphered" };
const badge = status => el("span", SIGNS[status] ? "badge " + status : "", SIGNS[status] ?? "");

function header() {
  $("title").textContent = trace.title;
  const frames = trace.files.reduce((sum, f) => sum + f.frames, 0);
  $("subtitle").textContent = [trace.subtitle, plural(frames, "frame"), plural(trace.ues.length + trace.left_out.ues, "UE")].filter(Boolean).join(" · ");
  $("headline").textContent = { verified: "✓ ", failed: "✕ ", incomplete: "? " }[trace.verdict] + trace.headline.replace(/\.$/, "");
  $("headline").className = trace.verdict;
  for (const [label, n, always] of [["verified", trace.verified, true], ["failed", trace.failed, true], ["unchecked", trace.unchecked, true],
    ["discarded", trace.discarded], ["lost", trace.lost], ["packets deciphered", trace.user_packets_deciphered]]) {
    if (n || always) $("counts").append(el("div", n && SIGNS[label] ? label : "plain", el("dt", "", label), el("dd", "", number(n))));
  }
  const item = (tone, label, text, at) => {
    const link = at && el("button", "", [placeOf(at), ues.size > 1 && ues.has(at.ue) && ueName(ues.get(at.ue)), at.times > 1 && number(at.times) + " times"].filter(Boolean).join(" · "));
    link?.addEventListener("click", () => reveal(at));
    $("findings").append(el("li", tone, el("strong", "", label), el("p", "", text), link));
  };
  for (const f of trace.findings.slice(0, MAX_FINDINGS)) item(f.severity, f.cause, f.text, f);
  const more = Math.max(trace.findings.length - MAX_FINDINGS, 0) + trace.left_out.findings;
  if (more) item("remark", "note", `There are ${plural(more, "more finding")}.`);
  for (const g of trace.unchecked_because) item("warning", "not checked", g.reason[0].toUpperCase() + g.reason.slice(1) + ".", g);
  for (const note of trace.notes ?? []) item("remark", "note", note);
}

// The diagram draws only the rows in view.
let shown = [], picked = null, laneX = new Map(), width = 0;

function filter() {
  const ue = Number($("ue").value), show = $("show").value, query = $("search").value.trim().toLowerCase();
  shown = messages.filter(m => (!ue || m.ue === ue) && (!query || m.text.includes(query) || frameOf(m) === query || String(m.frame) === query) &&
    (show === "all" || m.status !== "plain" && (show === "protected" || m.findings || !["verified", "deciphered"].includes(m.status))));
  $("shown").textContent = (shown.length < messages.length ? number(shown.length) + " of " : "") + plural(messages.length, "message") + " · coloured by the key that protects each";
  $("diagram").scrollTop = 0;
  layout();
}

function layout() {
  const used = [...new Set(shown.flatMap(m => [m.from, m.to]))].sort((a, b) => a - b);
  $("canvas").style.height = shown.length * ROW + 8 + "px";
  const lane = Math.max(MIN_LANE, ($("diagram").clientWidth - GUTTER - 80) / Math.max(used.length - 1, 1));
  laneX = new Map(used.map((n, i) => [n, Math.round(GUTTER + i * lane)]));
  width = Math.max($("diagram").clientWidth, Math.floor(GUTTER + (used.length - 1) * lane + 80));
  for (const id of ["lanes", "canvas"]) $(id).style.width = width + "px";
  $("lanes").replaceChildren(el("div", "gutter", el("span", "", "Frame"), el("span", "", "Seconds")),
    ...used.map(n => Object.assign(styled(el("b", "", trace.nodes[n].name), { left: laneX.get(n), "max-width": Math.min(lane - 4, 150) }), { title: trace.nodes[n].name })));
  $("lifelines").replaceChildren(...used.map(n => styled(el("i"), { left: laneX.get(n) })));
  draw();
}

// layerKey is the family that protects a layer: NAS has its own MAC, and the rest the link's.
const layerKey = (m, layer) => familyOf(m.checks.find(c => protects(c) && (c.name === "NAS-MAC") === (layer.protocol === "NAS" && m.layers.length > 1)));

function row(m, index) {
  const from = laneX.get(m.from), to = laneX.get(m.to), rightward = to >= from;
  const own = layerKey(m, m.layers[0]), family = own ?? familyOf(m.checks.find(protects));
  const stopped = ["lost", "discarded"].includes(m.status) || m.checks.some(c => c.status === "failed" && protects(c));
  const short = stopped ? Math.min(24, Math.abs(to - from)) : 0;
  const heads = m.octets ? (m.up ? " right" : "") + (m.down ? " left" : "") : rightward ? " right" : " left";
  const arrow = styled(el("div", "arrow" + heads + (family ? "" : " bare") + (m.octets ? " data" : "") + (stopped ? " stopped" : "")),
    { left: Math.min(from, to) + (rightward ? 0 : short), width: Math.max(Math.abs(to - from) - short, 16), "--key": colourOf(family) });
  const name = m.octets ? `${plural((m.up ?? 0) + (m.down ?? 0), "user packet")} on ${m.link}` : m.layers[0].name;
  const label = styled(el("div", own ? "label" : "label bare", name, ...m.layers.slice(1, 4).map(l => chip(l.name, layerKey(m, l)))), { "--key": colourOf(own) });
  // A label that may outgrow the room on its right ends at its arrow's end.
  const start = Math.min(from, to) + 9, estimate = 7 * label.textContent.length + 18 * m.layers.length;
  styled(label, start + estimate > width ? { right: width - Math.max(from, to) + 9 } : { left: start });
  const e = styled(el("div", "row " + m.status, el("div", "gutter", el("span", "", frameOf(m)), el("span", "", m.t.toFixed(3)), badge(m.status)), arrow, label), { top: index * ROW });
  e.setAttribute("role", "option");
  e.setAttribute("aria-selected", m === picked);
  e.addEventListener("click", () => pick(m));
  return e;
}

function draw() {
  const view = $("diagram"), first = Math.max(0, Math.floor(view.scrollTop / ROW) - 8);
  const rows = shown.slice(first, first + Math.ceil(view.clientHeight / ROW) + 16).map((m, i) => row(m, first + i));
  $("rows").replaceChildren(...(rows.length ? rows : [el("p", "empty", "No message matches.")]));
}

function fields(name, value, depth) {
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
  if (c.status === "failed" && protects(c)) add("Fate", "", "Its receiver must discard it");
  if (c.repeat) add("Counted", "hint", "once, on the other link");
  return el("div", "check", el("p", "", c.name, badge(c.status)), list);
}

function pick(m) {
  picked = m;
  const route = `${trace.nodes[m.from].name} → ${trace.nodes[m.to].name} on ${m.link}`;
  $("detail").replaceChildren(
    el("h3", "", m.layers.map(l => l.name).join(" · ")),
    el("p", "hint", [m.octets ? `${m.up ?? 0} uplink, ${m.down ?? 0} downlink, ${plural(m.octets, "octet")}` : route, placeOf(m), ues.has(m.ue) && ueName(ues.get(m.ue))].filter(Boolean).join(" · ")),
    ...[...new Set(m.findings)].map(text => el("p", "finding " + (m.status === "failed" ? "failed" : "warning"), text)),
    ...m.checks.map(check),
    ...m.layers.filter(l => l.fields).reverse().flatMap(l => {
      const parsed = JSON.parse(l.fields);
      return [el("h4", "", l.protocol + " fields"), fields("", l.protocol !== "NAS" && parsed.value || parsed, 0)];
    }));
  $("detail").scrollTop = 0;
  draw();
}

function scrollToRow(m, centre) {
  const view = $("diagram"), top = shown.indexOf(m) * ROW, room = view.clientHeight - HEAD - ROW;
  view.scrollTop = centre ? top - Math.round(room / 2 / ROW) * ROW : Math.min(top, Math.max(view.scrollTop, top - room));
  pick(m);
}

function reveal(place) {
  const here = messages.filter(m => m === place || !place.layers && m.file === place.file && m.frame === place.frame);
  const m = here.find(m => m.findings) ?? here.at(-1);
  if (!m) return;
  if (!shown.includes(m)) {
    $("search").value = "", $("show").value = "all";
    if (Number($("ue").value) !== m.ue) $("ue").value = "0", tree();
    filter();
  }
  scrollToRow(m, true);
  $("diagram").scrollIntoView({ block: "nearest" });
}

// The key tree runs along the messages, not the clock, so that a burst stays readable.
function tree() {
  const ue = Number($("ue").value), own = messages.filter(m => ue ? m.ue === ue : m.ue), at = new Map(), life = new Map();
  own.forEach((m, i) => {
    if (!at.has(frameOf(m))) at.set(frameOf(m), i);
    for (const c of m.checks) {
      const family = familyOf(c);
      if (family && protects(c) && life.get(family)?.last !== i) life.set(family, { first: life.get(family)?.first ?? i, last: i, uses: (life.get(family)?.uses ?? 0) + (m.octets ? (m.up ?? 0) + (m.down ?? 0) : c.repeat ? 0 : 1) });
    }
  });
  const order = [], stack = trace.keys.filter(k => k.family === k && !keys.has(k.parent) && (!ue || k.ue === ue)).reverse().map(k => [k, 0, -1]);
  while (stack.length) {
    const [k, depth, parentRow] = stack.pop();
    order.push({ k, depth, parentRow });
    for (const child of k.children.toReversed()) stack.push([child, depth + 1, order.length - 1]);
  }
  for (const entry of order.toReversed()) { // a key lives as long as its descendants
    entry.end = Math.max(entry.end ?? 0, at.get(frameOf(entry.k)) ?? 0, life.get(entry.k)?.last ?? 0);
    const parent = order[entry.parentRow];
    if (parent) parent.end = Math.max(parent.end ?? 0, entry.k.name === "K_eNB*" ? at.get(frameOf(entry.k)) ?? 0 : entry.end);
  }
  const percent = i => 100 * i / Math.max(own.length, 1) + "%", digits = trace.keys.some(k => k.key);
  const rows = order.slice(0, MAX_KEY_ROWS).map(({ k, depth, parentRow, end }, i) => {
    const used = life.get(k), born = at.get(frameOf(k)) ?? used?.first, track = el("div", "track");
    if (born !== undefined) {
      if (parentRow >= 0 && !digits) track.append(styled(el("i", "descent"), { left: percent(born), height: (i - parentRow) * 24 - 5 }));
      track.append(styled(el("i", "span idle"), { left: percent(born), width: percent(end - born + 1) }));
      if (used) track.append(styled(el("i", "span"), { left: percent(used.first), width: percent(used.last - used.first + 1) }));
    }
    const algorithms = [...new Set(k.leaves.filter(isLeaf).map(l => l.from))].sort().join("/");
    const about = [k.from, algorithms, used && plural(used.uses, "use"), depth === 0 && ues.size > 1 && ues.has(k.ue) && ueName(ues.get(k.ue))].filter(Boolean).join(" · ");
    const indent = { "padding-left": 14 * Math.min(depth, 8) };
    const e = styled(el("div", "key", styled(el("div", "what", chip(k.label ?? k.name, k), el("span", "hint", about)), indent), track,
      ...[k, ...k.leaves].filter(l => l.key).map(l => styled(el("div", "digits mono", `${l.name} ${l.key}`), indent))), { "--key": colourOf(k) });
    e.title = about;
    if (born !== undefined) {
      e.setAttribute("role", "button");
      e.addEventListener("click", () => reveal(own[born]));
    }
    return e;
  });
  const ticks = own.length ? [0, 1, 2, 3, 4].map(n => Math.floor(n * (own.length - 1) / 4)).map(i => styled(el("span", "", own[i].t.toFixed(3) + " s"), { left: percent(i) })) : [];
  $("tree").replaceChildren(...(rows.length ? [el("div", "key axis", el("div"), el("div", "track", ...ticks)), ...rows] : [el("p", "empty", "No key could be derived.")]));
  if (order.length > MAX_KEY_ROWS) $("tree").append(el("p", "empty", `And ${number(order.length - MAX_KEY_ROWS)} more. Choose a UE to see its keys.`));
  $("keys-hint").textContent = "Solid while a key protects traffic" + (digits ? " · this page holds the keys' values" : " · values are hidden; --show-keys adds them");
}

function exposure() {
  const matrix = trace.exposure;
  if (!matrix?.rows?.length) return;
  $("exposure").hidden = false;
  $("matrix").append(el("tr", "", el("th", "", "Keys of"), ...matrix.hops.map((h, i) => el("th", "", `Hop ${i} at ${h.node}`, el("small", "", `PCI ${h.pci}, C-RNTI ${h.rnti}`)))));
  for (const r of matrix.rows) {
    $("matrix").append(el("tr", "", el("th", "", r.node), ...r.readings.map((reading, i) => {
      if (!reading.derivation) return el("td", "verified", "sealed", el("small", "", plural(reading.keys_tried, "key") + " tried"));
      const own = matrix.hops[i].node === r.node;
      return el("td", own ? "plain" : reading.derivation === "held" ? "warning" : "failed", own ? "its own" : "read: " + reading.derivation,
        el("small", "", `${reading.rrc_messages} RRC, ${reading.ip_packets} IP`));
    })));
  }
}

header();
$("ue").append(new Option(ues.size === 1 ? "All UEs" : `All ${plural(ues.size, "UE")}`, "0"), ...trace.ues.map(u => new Option(ueName(u) + (u.failed ? ` (${u.failed} failed)` : ""), u.id)));
$("ue").addEventListener("change", () => { filter(); tree(); });
$("show").addEventListener("change", filter);
$("search").addEventListener("input", filter);
$("diagram").addEventListener("scroll", draw);
$("diagram").addEventListener("keydown", e => {
  const step = { ArrowDown: 1, ArrowUp: -1, Home: -Infinity, End: Infinity }[e.key];
  if (!step || !shown.length) return;
  e.preventDefault();
  scrollToRow(shown[Math.min(Math.max(shown.indexOf(picked) + step, 0), shown.length - 1)], false);
});
addEventListener("resize", layout);
filter();
tree();
exposure();

// The page opens at the frame that its address names, at the first failure, or where the first UE appears.
const named = messages.findLast(m => location.hash === "#frame=" + frameOf(m)) ?? messages.find(m => m.status === "failed");
const opening = messages.find(m => m.status === "verified") ?? messages[0];
if (named) {
  scrollToRow(named, true);
} else if (opening) {
  $("diagram").scrollTop = Math.max(messages.findIndex(m => m.ue), 0) * ROW;
  pick(opening);
}
