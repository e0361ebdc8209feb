// The key tree runs along the messages, not the clock, so that a burst stays readable.
const MAX_KEY_ROWS = 300;

function tree() {
  const ue = chosenUE(), own = messages.filter(m => ue ? m.ue === ue : m.ue), at = new Map(), life = new Map();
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
    const about = dotted(k.from, algorithms, used && plural(used.uses, "use"), depth === 0 && whichUE(k.ue));
    const indent = { "padding-left": `calc(var(--indent) * ${Math.min(depth, 8)})` };
    const e = styled(el("div", "key", styled(el("div", "what", chip(k.label ?? k.name, k), el("span", "hint", about)), indent), track,
      ...[k, ...k.leaves].filter(l => l.key).map(l => styled(el("div", "digits mono", `${l.name} ${l.key}`), indent))), { "--key": colourOf(k) });
    e.title = about;
    e.tabIndex = i === 0 ? 0 : -1;
    e.setAttribute("role", "treeitem");
    e.setAttribute("aria-level", depth + 1);
    if (born !== undefined) {
      e.classList.add("linked");
      e.addEventListener("click", () => reveal(own[born]));
      e.addEventListener("keydown", event => {
        if (event.key !== "Enter" && event.key !== " ") return;
        event.preventDefault();
        reveal(own[born]);
        $("diagram").focus({ preventScroll: true });
      });
    }
    return e;
  });
  const ticks = own.length ? [0, 1, 2, 3, 4].map(n => Math.floor(n * (own.length - 1) / 4)).map(i => styled(el("span", "", own[i].t.toFixed(3) + " s"), { left: percent(i) })) : [];
  $("tree").replaceChildren(...(rows.length ? [el("div", "key axis", el("div"), el("div", "track", ...ticks)), ...rows] : [el("p", "empty", "No key could be derived.")]));
  if (order.length > MAX_KEY_ROWS) $("tree").append(el("p", "empty", `And ${number(order.length - MAX_KEY_ROWS)} more. Choose a UE to see its keys.`));
  $("keys-hint").textContent = "Solid while a key protects traffic" + (digits ? " · this page holds the keys' values" : " · values are hidden; --show-keys adds them");
}

// The tree is one stop for Tab, and the arrow keys move within it.
const keyRows = () => [...$("tree").querySelectorAll("[role=treeitem]")];
function focusKey(i) {
  keyRows().forEach((e, n) => e.tabIndex = n === i ? 0 : -1);
  keyRows()[i].focus();
}
