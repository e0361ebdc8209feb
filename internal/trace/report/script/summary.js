// The headline, the counts and the findings.
const MAX_FINDINGS = 100;

// A capture is green only if its procedures succeeded as well as its checks.
function captureTone() {
  if (trace.verdict === "failed" || trace.outcome === "failed") return "failed";
  return trace.verdict === "verified" && trace.outcome !== "incomplete" && !trace.findings.some(f => f.cause === "one-way") ? "verified" : "incomplete";
}

function headline() {
  const run = trace.scenario, tone = run ? run.passed ? "verified" : "failed" : captureTone();
  const text = run ? `The scenario ${run.passed ? "passed" : "failed"}` : trace.headline;
  $("result").className = tone;
  $("headline").className = tone;
  $("headline").append({ verified: "✓ ", failed: "✕ ", incomplete: "? " }[tone] + text);
  if (!run) {
    const first = trace.procedures.find(p => p.outcome === "failed" && p.reason);
    $("reason").textContent = first ? sentence(first.reason) : "";
    return;
  }
  document.body.classList.add("scenario", run.passed ? "passed" : "not-passed");
  $("headline").append(el("span", "settings", ...(run.settings?.length ? [" with", ...run.settings.flatMap(word => [" ", el("code", "", word)])] : [" with its default settings"])));
  $("reason").textContent = run.reason;
  $("purpose").textContent = run.purpose && sentence(run.purpose);
  $("capture").textContent = "In the capture: " + trace.headline;
  $("failures").hidden = !run.failures?.length;
  $("failures").append(...(run.failures ?? []).map(text => el("p", "mono", text)));
}

function header() {
  $("title").textContent = trace.title;
  $("subtitle").textContent = dotted(plural(trace.files.reduce((sum, f) => sum + f.frames, 0), "frame"), plural(trace.ues.length + trace.left_out.ues, "UE"));
  for (const [label, n, always] of [["verified", trace.verified, true], ["failed", trace.failed, true], ["unchecked", trace.unchecked, true],
    ["discarded", trace.discarded], ["lost", trace.lost], ["packets deciphered", trace.user_packets_deciphered]]) {
    const coloured = n && SIGNS[label] && !trace.scenario && (label !== "verified" || captureTone() === "verified");
    if (n || always) $("counts").append(el("div", coloured ? label : "plain", el("dt", "", { verified: "checks verified", unchecked: "not checked" }[label] ?? label), el("dd", "", number(n))));
  }
  headline();
}

// testimonies has one finding for the messages of one name that a node treated alike.
function testimonies(act) {
  const marked = messages.filter(m => !m.relayed).flatMap(m => m.marks.filter(mark => mark.act === act).map(mark => ({ m, mark })));
  const what = m => (markOf(m, "forged") ? "a forged " : "") + m.layers.at(-1).name;
  return [...grouped(marked, ({ m, mark }) => testimony(mark, what(m)))].map(([text, [{ m }, ...more]]) =>
    ({ tone: ACTS[act].tone, label: ACTS[act].sign.slice(2), text, at: m, times: more.length + 1 }));
}

function breaches() {
  return (trace.exposure?.rows ?? []).flatMap((r, n) => {
    const hops = trace.exposure.hops.flatMap((h, i) => trace.exposure.standings[n][i] === "breach" ? [`hop ${i} at ${h.node}`] : []);
    const link = el("button", "", "Exposure");
    link.addEventListener("click", () => $("exposure").scrollIntoView());
    return hops.length ? [{ tone: "breach", label: "breach", text: `The keys of ${r.node} open ${new Intl.ListFormat("en-GB").format(hops)}.`, link }] : [];
  });
}

// findings has the gravest first. The page opens at the first that has a message.
function findings() {
  const of = test => trace.findings.filter(test).map(f => ({ tone: f.severity, label: f.cause, text: f.text, at: f, times: f.times }));
  const failure = f => f.severity === "failure", ofProcedure = f => ["rejected", "unanswered", "procedure-failed"].includes(f.cause);
  return [...of(failure), ...breaches(), ...testimonies("obeyed"), ...testimonies("unreadable"), ...testimonies("refused"),
    ...of(f => !failure(f) && ofProcedure(f)), ...of(f => !failure(f) && !ofProcedure(f)), ...testimonies("dropped")];
}

function listFindings(list) {
  const item = ({ tone = "remark", label = "note", text, at, times, link }) => $("findings").append(
    el("li", tone, el("strong", "", label), el("p", "", text), link ?? (at && linkTo(at, dotted(placeOf(at), whichUE(at.ue), times > 1 && number(times) + " times")))));
  list.slice(0, MAX_FINDINGS).forEach(item);
  const more = Math.max(list.length - MAX_FINDINGS, 0) + trace.left_out.findings;
  if (more) item({ text: `And ${plural(more, "more finding")}.` });
  for (const g of trace.unchecked_because) item({ tone: "warning", label: "not checked", text: sentence(g.reason), at: g, times: g.times });
  for (const c of trace.keys_from_capture) item({ label: "keys", text: `Keys that ${c.name} carried in the capture are behind ${plural(c.times, "verified check")}.`, at: c });
  if (trace.skipped.length) item({ label: "skipped", text: trace.skipped.map(c => `${c.name} (${number(c.times)})`).join(", ") });
  for (const text of trace.notes ?? []) item({ text });
}
