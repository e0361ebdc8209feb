// Each procedure's outcome and duration, and the causes of those that did not succeed.
const MAX_PROCEDURE_ROWS = 200;

// A switch-off has no answer, so only its receiver can say that it came to nothing.
for (const m of messages) {
  const p = procedures.get(m.procedure);
  if (p?.outcome !== "succeeded" || !markOf(m, "forged") || !markOf(m, "refused")) continue;
  p.outcome = "refused";
  trace.procedure_counts.succeeded--;
  trace.procedure_counts.refused = (trace.procedure_counts.refused ?? 0) + 1;
}

const duration = p => p.seconds < 1 ? (p.seconds * 1000).toFixed(1) + " ms" : p.seconds.toFixed(2) + " s";
const chain = p => el("ol", "chain", ...(p.causes ?? []).map((step, i) => el("li", "", (i ? "so " : "") + step.text + " ", linkTo(step, placeOf(step)))));

function listProcedures() {
  const ue = chosenUE(), own = trace.procedures.filter(p => !ue || p.ue === ue).sort((a, b) => !a.ue - !b.ue); // the UEs' first
  const worstFirst = ["failed", "refused", "incomplete", "succeeded"].flatMap(outcome => own.filter(p => p.outcome === outcome));
  const counts = ue ? Object.fromEntries([...grouped(own, p => p.outcome)].map(([outcome, list]) => [outcome, list.length])) : trace.procedure_counts;
  $("procedures").hidden = !trace.procedures.length;
  $("procedures-hint").textContent = dotted(...Object.entries(counts).map(([outcome, n]) => n && `${number(n)} ${outcome}`));
  $("procedure-list").replaceChildren(...worstFirst.slice(0, MAX_PROCEDURE_ROWS).map(p => el("li", "procedure",
    badge(p.outcome), el("span", "", linkTo(p, p.name), " ", el("span", "hint", whichUE(p.ue))), el("span", "duration", duration(p)), chain(p))));
  const more = own.length - MAX_PROCEDURE_ROWS;
  if (more > 0) $("procedure-list").append(el("li", "empty", `And ${number(more)} more.` + (ue ? "" : " Choose a UE to see its procedures.")));
}
