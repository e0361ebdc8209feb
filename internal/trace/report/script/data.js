"use strict";
// The trace, and the helpers that every part uses.
// Nothing from the data becomes markup: every string goes in through a text node.
const [trace, ...messages] = JSON.parse(document.getElementById("data").textContent);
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
const sentence = text => text.charAt(0).toUpperCase() + text.slice(1) + (/[.?!]$/.test(text) ? "" : ".");
const dotted = (...parts) => parts.filter(Boolean).join(" · ");
const frameOf = p => trace.files.length > 1 ? `${p.file + 1}:${p.frame}` : String(p.frame);
const placeOf = p => `frame ${p.frame}` + (trace.files.length > 1 ? ` of ${trace.files[p.file].name}` : "");
const titleOf = m => m.octets ? `${plural((m.up ?? 0) + (m.down ?? 0), "user packet")} on ${m.link}` : dotted(...m.layers.map(l => l.name));
const ueName = u => u.imsi ? "IMSI " + u.imsi : u.temporary_identity || "UE " + u.id;
const ues = new Map(trace.ues.map(u => [u.id, u]));
const whichUE = id => ues.size > 1 && ues.has(id) && ueName(ues.get(id));
const procedures = new Map(trace.procedures.map(p => [p.id, p]));

function grouped(list, keyOf) {
  const groups = new Map();
  for (const item of list) {
    const key = keyOf(item);
    if (groups.has(key)) groups.get(key).push(item); else groups.set(key, [item]);
  }
  return groups;
}
// A frame can hold several messages.
const frames = grouped(messages, frameOf);

// Keys. A traffic key takes the colour of the key that it derives from, its family.
const keys = new Map(trace.keys.map(k => [k.id, Object.assign(k, { children: [], leaves: [] })]));
const isLeaf = k => /^K_(NAS|RRC|UP)/.test(k.name);
for (const k of keys.values()) {
  const parent = keys.get(k.parent);
  const twin = k.name === "IK" && keys.get(k.id - 1)?.name === "CK" && keys.get(k.id - 1);
  k.family = twin || (isLeaf(k) && parent ? parent : k);
  if (twin) twin.label = "CK, IK";
  if (k.family !== k) k.family.leaves.push(k); else parent?.family.children.push(k);
}
const protects = c => /MAC|ciphering|COUNT/.test(c.name);
const familyOf = c => keys.get(c?.key)?.family;
const colourOf = family => family?.colour ?? "var(--bare)";
const chip = (text, family) => styled(el("span", "chip", text), { "--key": family?.colour ?? "var(--soft)" });

// The specifications call these a handover command, though their names do not.
const commandsHandover = l => ["MobilityFromEUTRACommand", "HandoverFromUTRANCommand-EUTRA"].includes(l.name) ||
  l.name === "RRCConnectionReconfiguration" && l.fields?.includes('"mobilityControlInfo"');

let colours = 0;
for (const m of messages) {
  m.checks ??= [], m.findings ??= [], m.marks ??= [], m.layers ??= [];
  for (const c of m.checks) if (familyOf(c) && protects(c)) familyOf(c).colour ??= `var(--k${colours++ % 8})`;
  if (m.layers.some(commandsHandover)) m.detail = dotted("handover command", m.detail);
}

// What a lab's nodes say that they did with a message, the gravest first.
const ACTS = {
  obeyed: { sign: "✕ obeyed", tone: "failed", verb: "obeyed" },
  unreadable: { sign: "✕ unreadable", tone: "warning", verb: "could not read" },
  refused: { sign: "✕ refused", tone: "warning", verb: "refused" },
  dropped: { sign: "✕ discarded", tone: "warning", verb: "discarded" },
  forged: { sign: "⚑ forged", tone: "forged", verb: "forged" },
};
const markOf = (m, ...acts) => m.marks.find(mark => acts.includes(mark.act));
const witness = mark => mark.times > 1 ? plural(mark.times, "UE") : mark.node;
const testimony = (mark, what) => `${witness(mark)} ${ACTS[mark.act].verb} ${what}${mark.cause ? (mark.act === "forged" ? " " : ": ") + mark.cause : ""}.`;

const SIGNS = {
  verified: "✓ verified", failed: "✕ failed", unchecked: "? unchecked", discarded: "✕ discarded", lost: "✕ lost", deciphered: "deciphered",
  succeeded: "✓ succeeded", incomplete: "? incomplete", refused: "✕ refused",
};
const badge = status => el("span", SIGNS[status] ? "badge " + status : "", SIGNS[status] ?? "");

// Without keys nothing is checked, and that is no one message's problem.
const causes = new Set(trace.procedures.filter(p => p.outcome === "failed").flatMap(p => p.causes ?? []).map(frameOf));
const isProblem = m => Boolean(m.refusal || m.findings.length || m.marks.length) || ["failed", "lost", "discarded"].includes(m.status) ||
  m.status === "unchecked" && trace.verified > 0 || causes.has(frameOf(m)) && (frames.get(frameOf(m)).length === 1 || procedures.get(m.procedure)?.outcome === "failed");

// messageAt finds what a message, a finding or a cause points to.
function messageAt(place) {
  if (place.layers) return place;
  const here = frames.get(frameOf(place)) ?? [];
  return here.find(m => m.findings.some(f => f.cause === place.cause)) ?? here.find(m => place.id && m.procedure === place.id) ?? here.find(isProblem) ?? here[0];
}

// linkTo is only text if the diagram lacks the message.
function linkTo(place, text) {
  const m = messageAt(place);
  if (!m) return el("span", "hint", text);
  const link = Object.assign(el("a", "", text), { href: addressOf(m) });
  link.addEventListener("click", e => {
    if (e.ctrlKey || e.metaKey || e.shiftKey) return;
    e.preventDefault();
    reveal(m);
  });
  return link;
}
