// The sequence diagram. It draws only the rows in view.
const GUTTER = 212, MIN_LANE = 13, NARROW = 620;
let picked = null, laneX = new Map(), rowHeight = 32, gutter = GUTTER;

// layout fits every lane into the width. Names that would overlap take two lines, or stand upright.
function layout() {
  const view = $("diagram"), used = [...new Set(shown.flatMap(m => [m.from, m.to]))].sort((a, b) => a - b);
  const narrow = view.offsetWidth < NARROW;
  [rowHeight, gutter] = narrow ? [54, 0] : [32, GUTTER];
  $("canvas").style.height = shown.length * rowHeight + 8 + "px";
  const lane = Math.max(MIN_LANE, (view.clientWidth - gutter - 8) / Math.max(used.length, 1));
  const needed = 16 + 8.5 * Math.max(0, ...used.slice(0, 100).map(n => Math.min(trace.nodes[n].name.length, 16)));
  const names = lane >= needed ? "level" : 1.5 * lane >= needed - 6 || lane >= 60 ? "staggered" : "upright";
  view.className = names + (narrow ? " narrow" : "");
  laneX = new Map(used.map((n, i) => [n, Math.round(gutter + 4 + (i + .5) * lane)]));
  const width = Math.max(view.clientWidth, Math.floor(gutter + 8 + used.length * lane));
  styled(view, { "--row": rowHeight, "--gutter": gutter, "--width": width });
  $("lanes").replaceChildren(el("div", "gutter", el("span", "", "Frame"), el("span", "", "Seconds")), ...used.map(n => {
    const { name, role } = trace.nodes[n], x = laneX.get(n), room = names === "staggered" ? 2 * lane - 4 : lane - 1;
    // A name at an edge gives way inwards.
    const left = Math.max(x - room / 2, 0), right = Math.min(x + room / 2, width);
    return styled(el("div", "lane", Object.assign(el("b", role === "intruder" ? "forged" : "", name), { title: name })), { left, width: right - left });
  }));
  $("lifelines").replaceChildren(...used.map(n => styled(el("i"), { left: laneX.get(n) })));
  draw();
}

// layerKey is the family that protects a layer: NAS has its own MAC, and the rest the link's.
const layerKey = (m, layer) => familyOf(m.checks.find(c => protects(c) && (c.name === "NAS-MAC") === (layer?.protocol === "NAS" && m.layers.length > 1)));

// signOf is the one thing to know of a message. A right MAC comes last, as a reject can have one.
function signOf(m) {
  if (markOf(m, "forged")) return ACTS.forged;
  if (m.status !== "failed" && m.marks.length) return ACTS[m.marks[0].act];
  if (["failed", "lost", "discarded"].includes(m.status)) return { sign: SIGNS[m.status], tone: m.status };
  if (m.refusal) return { sign: "✕ refusal", tone: "failed" };
  if (m.findings.length) return { sign: "! warning", tone: "warning" };
  return { sign: SIGNS[m.status], tone: m.status };
}

// remarks says on the row itself what became of a message, and why.
function remarks(m) {
  const fates = m.marks.filter(mark => mark.act !== "forged").map(mark => el("span", "fate " + ACTS[mark.act].tone,
    `${witness(mark)} ${ACTS[mark.act].verb} it` + (["refused", "dropped"].includes(mark.act) && mark.cause ? ": " + mark.cause.split(":")[0] : "")));
  const cause = !fates.length && !m.refusal && m.findings[0]?.cause;
  return [...fates, cause && el("span", "fate " + signOf(m).tone, cause), m.detail && el("span", "said", m.detail)].filter(Boolean);
}

function row(m, index) {
  const from = laneX.get(m.from), to = laneX.get(m.to), rightward = to >= from, { sign, tone } = signOf(m), forged = markOf(m, "forged");
  const own = layerKey(m, m.layers[0]), family = own ?? familyOf(m.checks.find(protects));
  const stopped = ["lost", "discarded"].includes(m.status) || m.checks.some(c => c.status === "failed" && protects(c)) ||
    !markOf(m, "obeyed") && m.marks.some(mark => mark.act !== "forged" && (trace.nodes[m.to].role === "ue" || trace.nodes[m.to].name === mark.node));
  const short = stopped ? Math.min(16, Math.abs(to - from) / 2) : 0;
  const heads = m.octets ? (m.up ? " right" : "") + (m.down ? " left" : "") : rightward ? " right" : " left";
  const arrow = styled(el("div", "arrow" + heads + (family || forged ? "" : " bare") + (m.octets ? " data" : "") + (stopped ? " stopped" : "")),
    { left: Math.min(from, to) + (rightward ? 0 : short), width: Math.max(Math.abs(to - from) - short, 8), "--key": forged ? "var(--forged)" : colourOf(family) });
  const inner = m.octets ? [] : m.layers.slice(1, 4).map(l => chip(l.name, layerKey(m, l)));
  const label = styled(el("div", own || forged ? "label" : "label bare", el("span", "", m.octets ? titleOf(m) : m.layers[0]?.name), ...inner), { "--key": forged ? "var(--forged)" : colourOf(own) });
  const head = el("div", "gutter", el("span", "", frameOf(m)), el("span", "", m.t.toFixed(3)), el("span", sign && "badge " + tone, sign));
  (gutter ? label : head).append(...remarks(m));
  // The indent gives way to a label that would outgrow the room on its right.
  const line = el("div", "line", styled(el("i"), { width: Math.min(from, to) - gutter + 6 }), label);
  const fate = forged && ACTS[markOf(m, "obeyed", "refused")?.act]?.tone;
  const e = styled(el("div", `row ${fate || tone} is-${m.status}` + (isProblem(m) && tone !== "unchecked" ? " problem" : ""), head, arrow, line), { top: index * rowHeight });
  e.id = "row-" + index;
  e.setAttribute("role", "option");
  e.setAttribute("aria-selected", m === picked);
  e.addEventListener("click", () => {
    pick(m);
    remember("push");
  });
  return e;
}

function draw() {
  const view = $("diagram"), first = Math.max(0, Math.floor(view.scrollTop / rowHeight) - 8);
  const rows = shown.slice(first, first + Math.ceil(view.clientHeight / rowHeight) + 16).map((m, i) => row(m, first + i));
  $("rows").replaceChildren(...(rows.length ? rows : [el("p", "empty", messages.length ? "No message matches." : "There is no message to show.")]));
  view.setAttribute("aria-activedescendant", rows.find(e => e.getAttribute("aria-selected") === "true")?.id ?? "");
}

// pick takes undefined when no row is shown.
function pick(m) {
  picked = m;
  describe(m);
  draw();
}

// jumpTo leaves a few rows above a message, to show what led to it. stepTo scrolls no more than it must.
function jumpTo(m, above = gutter ? 4 : 1) {
  $("diagram").scrollTop = (shown.indexOf(m) - above) * rowHeight;
  pick(m);
}
function stepTo(m) {
  const view = $("diagram"), top = shown.indexOf(m) * rowHeight, room = view.clientHeight - $("lanes").offsetHeight - rowHeight;
  view.scrollTop = Math.min(top, Math.max(view.scrollTop, top - room));
  pick(m);
}

// onArrows calls go with the place in a list that a key asks for.
function onArrows(element, position, go) {
  element.addEventListener("keydown", e => {
    const step = { ArrowDown: 1, ArrowUp: -1, PageDown: 10, PageUp: -10, Home: -Infinity, End: Infinity }[e.key], [at, count] = position();
    if (!step || !count || e.altKey) return;
    e.preventDefault();
    go(Math.min(Math.max(at + step, 0), count - 1));
  });
}
